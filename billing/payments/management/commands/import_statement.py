"""The command that imports a bank statement."""

import dataclasses
import json
from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, CommandError
from django.utils import translation

from billing.payments.importing import import_statement
from panel import money
from panel.errors import Refusal


class Command(BaseCommand):
    help = "Book a bank statement in MT940, camt.053 or CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file")
        parser.add_argument("--json", action="store_true", help="print the result as JSON")

    @translation.override("en")
    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with open(options["file"], "rb") as file:
                summary = import_statement(file)
        except OSError as error:
            raise CommandError(f"Cannot read {options['file']}: {error.strerror}.") from None
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
        figures = dataclasses.asdict(summary) | {"credit_total": money.plain(summary.credit_total)}
        for warning in figures.pop("warnings"):
            self.stderr.write(f"Warning: {warning}")
        self.stdout.write(
            json.dumps(figures) if options["json"] else "\n".join(f"{name}: {value}" for name, value in figures.items())
        )
