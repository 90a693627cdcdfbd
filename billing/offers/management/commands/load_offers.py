"""The command that gives a new installation the offers in `presets.toml`."""

import tomllib
from datetime import date
from importlib import resources
from typing import Any

from django.core.management import BaseCommand, call_command
from django.db import transaction

from billing.offers.models import Destination, Offer, Plan, Price, Term
from billing.offers.terms import stored_form

ALWAYS = date(2000, 1, 1)


class Command(BaseCommand):
    help = "Load the preset offers, unless the installation has offers or destinations already."

    @transaction.atomic
    def handle(self, *args: Any, **options: Any) -> None:
        if Offer.objects.exists() or Destination.objects.exists():
            return
        presets = tomllib.loads(resources.files("billing.offers").joinpath("presets.toml").read_text("utf-8"))
        for slug, fields in presets["destinations"].items():
            Destination.objects.create(slug=slug, **fields)
        for slug, preset in presets["offers"].items():
            offer = Offer.objects.create(slug=slug, grounds=preset.get("grounds", []), **_names(preset))
            _load_layer(preset, offer=offer)
            for plan_slug, plan in preset["plans"].items():
                _load_layer(plan, plan=Plan.objects.create(offer=offer, slug=plan_slug, **_names(plan)))
        call_command("load_products")


def _names(preset: dict[str, Any]) -> dict[str, str]:
    return {"name": preset["name"], "english_name": preset.get("english_name", "")}


def _load_layer(preset: dict[str, Any], **layer: Offer | Plan) -> None:
    """Create the terms and prices of one offer or plan."""
    for name, value in preset.get("terms", {}).items():
        Term.objects.create(name=name, value=stored_form(name, value), valid_from=ALWAYS, **layer)
    for service, destination, amount, *per_message in preset.get("prices", []):
        Price.objects.create(
            service=service,
            destination=Destination.objects.get(slug=destination),
            amount=None if amount == "none" else amount,
            per_message=bool(per_message),
            valid_from=ALWAYS,
            **layer,
        )
