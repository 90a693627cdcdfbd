"""The command that closes a month by hand."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.utils import translation

from billing.periods import closing
from panel.errors import Refusal


class Command(BaseCommand):
    help = "Issue what is still missing of a finished month's invoices."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("month", metavar="YYYY-MM")

    @translation.override("en")
    def handle(self, *args: Any, month: str, **options: Any) -> None:
        try:
            period = date.fromisoformat(f"{month}-01")
        except ValueError:
            raise CommandError(f"Give the month as YYYY-MM, not {month!r}.") from None
        try:
            issued = sum(len(closing.close(contract, period)) for contract in closing.unclosed_contracts(period))
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
        self.stdout.write(f"Invoices issued for {month}: {issued}.")
