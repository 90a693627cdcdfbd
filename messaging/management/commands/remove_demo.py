from typing import Any

from django.core.management import BaseCommand, CommandError

from messaging.demo.removal import remove_demo
from panel.errors import Refusal


class Command(BaseCommand):
    help = "Remove the demo's customers with all that is theirs, and its invented numbers and operator's details."

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            self.stdout.write(f"Demo customers removed: {remove_demo()}.")
        except Refusal as refusal:
            raise CommandError(str(refusal)) from None
