from decimal import Decimal
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.db import transaction

from accounts.models import Customer, Operator, User
from accounts.secrets import new_password
from billing.offers.models import Plan
from billing.packages.models import Product
from messaging.inbox.models import ServiceNumber
from messaging.onboarding import add_customer
from panel.home import write_private
from panel.runner.up import LOGINS_FILE

STAFF_EMAIL = "admin@example.com"
# All invented. No tax office has the prefix 000, so these NIPs are nobody's.
DEMO_OPERATOR = {
    "name": "Przykładowy Operator (demo)",
    "nip": "0000000069",
    "address": "ul. Fikcyjna 7\n00-000 Przykładowo",
    "bank_account": "04000000000000000000000000",
    "bank_name": "Bank Zmyślony (demo)",
    "email": "pomoc@example.com",
}
DEMO_CUSTOMERS = [
    ("prepaid", "prepaid", "Kwiaciarnia Pod Lipą (demo)", "0000000017", "PodLipa", Decimal(100)),
    ("abonament", "abonament-10000", "Przychodnia Zdrowie (demo)", "0000000023", "Zdrowie", None),
    ("pakiet", "miesieczny-1000", "Szkoła Tańca Obrót (demo)", "0000000046", "Obrot", None),
    ("smsc", "smsc", "Logistyka Żuraw (demo)", "0000000052", "Zuraw", None),
]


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
            logins += _add_demo(operator)
        if logins:
            file = settings.CONFIG.home / LOGINS_FILE
            text = (
                file.read_text()
                if file.exists()
                else f"First logins (delete {LOGINS_FILE} once you have changed them):\n"
            )
            write_private(file, text + "".join(f"  {who:22}{email:24}{password}\n" for who, email, password in logins))


def _add_demo(operator: Operator) -> list[tuple[str, str, str]]:
    if not operator.name:
        for name, value in DEMO_OPERATOR.items():
            setattr(operator, name, value)
    bronze = Product.objects.filter(slug="number-bronze").first()
    for number, kind, activation, price in (
        ("+48100000010", "shared", None, 0),
        ("+48100000011", "own", bronze, 0),
        ("7200", "premium", None, 2),
    ):
        ServiceNumber.objects.get_or_create(
            number=number,
            defaults={"kind": kind, "activation": activation, "premium_price": price, "is_invented": True},
        )
    operator.demo_added = True
    operator.save()
    logins = []
    for login, slug, name, nip, sender, balance in DEMO_CUSTOMERS:
        if plan := Plan.objects.filter(slug=slug).first():
            customer = Customer(name=name, nip=nip, address="ul. Zmyślona 1\n00-000 Przykładowo", is_demo=True)
            added = add_customer(customer, f"{login}@example.com", plan, sender=sender, balance=balance)
            logins.append((f"demo {slug}", added.email, added.password or "(unchanged)"))
    return logins
