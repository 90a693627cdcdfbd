"""The command that books one payment by hand."""

from argparse import ArgumentParser
from typing import Any

from django import forms
from django.core.management import BaseCommand, CommandError
from django.utils import translation

from billing.invoices.models import Receivable
from billing.invoices.receivables import credit_of
from billing.payments import booking
from panel import money
from panel.errors import Refusal


class Command(BaseCommand):
    help = "Book a transfer, received today, against a pro-forma or an invoice."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("number")
        parser.add_argument("amount", help="gross, such as 86.10")

    @translation.override("en")
    def handle(self, *args: Any, number: str, amount: str, **options: Any) -> None:
        try:
            gross = forms.DecimalField(max_digits=13, decimal_places=2).clean("".join(amount.replace(",", ".").split()))
            documents = booking.documents_named(number)
            booking.book_by_hand(documents, gross)
        except forms.ValidationError as error:
            raise CommandError(f"Amount {amount!r}: {error.messages[0]}") from None
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
        unpaid = sum(
            (receivable.unpaid for receivable in Receivable.unscoped.filter(document__in=documents)), money.ZERO
        )
        self.stdout.write(
            f"Booked. Left to pay: {money.plain(unpaid)}. Credit: {money.plain(credit_of(documents[0].customer_id))}."
        )
