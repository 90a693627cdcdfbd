from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.db import transaction

from accounts.models import Operator, User
from accounts.secrets import new_password
from messaging.demo.cast import STAFF_EMAIL
from panel.home import write_private
from panel.runner.up import LOGINS_FILE


class Command(BaseCommand):
    help = "Add the first staff login and, with PANEL_DEMO, the demo. Their passwords go to logins.txt."

    @transaction.atomic
    def handle(self, *args: Any, **options: Any) -> None:
        logins = []
        if not User.objects.filter(is_staff=True).exists() and not User.objects.filter(email=STAFF_EMAIL).exists():
            password = new_password()
            User.objects.create_superuser(STAFF_EMAIL, password)
            logins.append(("staff", STAFF_EMAIL, password))
        operator = Operator.get()
        if settings.CONFIG.demo and not operator.demo_added:
            from messaging.demo.history import add_demo

            logins += [
                (f"demo {business.plan}", new.email, new.password or "(unchanged)")
                for business, new in add_demo(operator)
            ]
        if logins:
            file = settings.CONFIG.home / LOGINS_FILE
            text = (
                file.read_text()
                if file.exists()
                else f"First logins (delete {LOGINS_FILE} once you have changed them):\n"
            )
            write_private(file, text + "".join(f"  {who:22}{email:24}{password}\n" for who, email, password in logins))
