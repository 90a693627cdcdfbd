"""The command that corrects a contract's invoiced month to what its history gives."""

from argparse import ArgumentParser
from datetime import date
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.utils import translation

from billing.contracts.models import Contract
from billing.periods import restating
from panel.errors import Refusal


class Command(BaseCommand):
    help = "Correct a month's invoices, and the charge for a termination in it, to what the contract's history gives."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("contract", type=int, help="The contract's id: its number up to the slash.")
        parser.add_argument("month", metavar="YYYY-MM")

    @translation.override("en")
    def handle(self, *args: Any, contract: int, month: str, **options: Any) -> None:
        try:
            period = date.fromisoformat(f"{month}-01")
        except ValueError:
            raise CommandError(f"Give the month as YYYY-MM, not {month!r}.") from None
        found = Contract.unscoped.filter(id=contract).first()
        if found is None:
            raise CommandError(f"No contract has the id {contract}.")
        try:
            count = restating.recalculate(found, period)
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
        self.stdout.write(f"Documents put right for {month}: {count}.")
