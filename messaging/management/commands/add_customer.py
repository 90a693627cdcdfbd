import json
from argparse import ArgumentParser
from typing import Any

from django import forms
from django.core.management import BaseCommand, CommandError
from django.utils import translation

from accounts.forms import NipField
from accounts.models import Customer
from billing.offers.models import Plan
from messaging.onboarding import NewCustomer, add_customer
from panel.errors import Refusal


class Options(forms.Form):
    name = forms.CharField(max_length=200)
    nip = NipField()
    email = forms.EmailField(max_length=254)
    plan = forms.ModelChoiceField(Plan.objects, to_field_name="slug")
    activated = forms.DateField(
        required=False, input_formats=["%Y-%m-%d"], error_messages={"invalid": "Use YYYY-MM-DD."}
    )
    sender = forms.CharField(required=False)
    balance = forms.DecimalField(required=False, max_digits=11, decimal_places=2)
    address = forms.CharField(required=False, max_length=500)


class Command(BaseCommand):
    help = "Bring in an existing customer: contract, owner's login, approved sender, opening balance and token."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", required=True)
        parser.add_argument("--nip", required=True)
        parser.add_argument("--email", required=True, help="the owner's; an existing user keeps their password")
        parser.add_argument("--plan", required=True, metavar="SLUG")
        parser.add_argument("--activated", metavar="YYYY-MM-DD", help="the contract's first day; today by default")
        parser.add_argument("--sender", metavar="NAME", help="a sender to approve")
        parser.add_argument("--balance", metavar="100.00", help="the opening balance, in net PLN")
        parser.add_argument("--address", help="the law requires it on invoices")
        parser.add_argument("--json", action="store_true", help="print the result as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        with translation.override("en"):
            added = _add(options)
        if Customer.objects.filter(nip=added.customer.nip).count() > 1:
            self.stderr.write("Note: another customer has the same NIP.")
        if not added.customer.address:
            self.stderr.write("Warning: no --address. Invoices will lack it until staff or the customer fill it in.")
        result = {
            "id": added.customer.id,
            "email": added.email,
            "password": added.password,
            "token": added.token,
        }
        if options["json"]:
            self.stdout.write(json.dumps(result))
        else:
            for name, value in result.items():
                self.stdout.write(f"{name + ':':10}{value or '(unchanged)'}")


def _add(options: dict[str, Any]) -> NewCustomer:
    form = Options(options | {"balance": str(options["balance"] or "").replace(",", ".")})
    slugs = ", ".join(Plan.objects.values_list("slug", flat=True))
    form.fields["plan"].error_messages["invalid_choice"] = f"There is no such plan. Choose from: {slugs}."
    if not form.is_valid():
        raise CommandError(" ".join(f"--{name}: {errors[0]}" for name, errors in form.errors.items()))
    given = form.cleaned_data
    customer = Customer(**{name: given.pop(name) for name in ("name", "nip", "address")})
    try:
        return add_customer(customer, **given)
    except forms.ValidationError as error:
        raise CommandError(" ".join(error.messages)) from None
    except Refusal as refusal:
        raise CommandError(f"--sender: {refusal}") from None
