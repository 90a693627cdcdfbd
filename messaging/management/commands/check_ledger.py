from typing import Any

from django.core.management import BaseCommand, CommandError

from billing.invoices import checks as invoices
from billing.ledger import checks as ledger
from billing.packages import checks as packages
from billing.payments import checks as payments
from messaging.sends.queueing import tally
from messaging.sends.reading import checks as sends


class Command(BaseCommand):
    help = "Recompute balances and charges from the ledger and the messages. Exits with 1 on any difference."

    def handle(self, *args: Any, **options: Any) -> None:
        # Each comparison is one statement, and so sees one moment, even while messages are being sent.
        differences = [
            line for part in (ledger, packages, invoices, payments, sends, tally) for line in part.differences()
        ]
        for difference in differences:
            self.stdout.write(difference)
        if differences:
            raise CommandError(f"The books do not add up. Differences: {len(differences)}.")
        self.stdout.write("The books add up.")
