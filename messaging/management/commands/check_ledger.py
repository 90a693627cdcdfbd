from typing import Any

from django.core.management import BaseCommand, CommandError

from billing.invoices import checks as invoices
from billing.ledger import checks as ledger
from billing.packages import checks as packages
from billing.payments import checks as payments
from billing.periods import checks as periods
from messaging.sends.queueing import tally
from messaging.sends.reading import checks as sends


class Command(BaseCommand):
    help = "Check balances, charges, documents and billed days, and change nothing. Exits with 1 on any difference."

    def handle(self, *args: Any, **options: Any) -> None:
        # Each comparison is one statement, and so sees one moment, even while messages are being sent.
        parts = (ledger, packages, invoices, payments, periods, sends, tally)
        differences = [line for part in parts for line in part.differences()]
        for difference in differences:
            self.stdout.write(difference)
        if differences:
            raise CommandError(f"The books do not add up. Differences: {len(differences)}.")
        self.stdout.write("The books add up.")
