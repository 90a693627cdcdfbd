"""The command that gives a new installation the products in `presets.toml`, and its first VAT rate."""

import tomllib
from importlib import resources
from typing import Any

from django.core.management import BaseCommand
from django.db import transaction

from billing.invoices.models import VatRate
from billing.offers.management.commands.load_offers import ALWAYS
from billing.offers.models import Destination, Offer, Plan
from billing.offers.products import Product, ProductPrice


class Command(BaseCommand):
    help = "Load the packages and extras of the preset offers. `load_offers` calls it."

    @transaction.atomic
    def handle(self, *args: Any, **options: Any) -> None:
        if Product.objects.exists():
            return
        VatRate.objects.get_or_create(valid_from=ALWAYS, defaults={"percent": 23})
        presets = tomllib.loads(resources.files("billing.packages").joinpath("presets.toml").read_text("utf-8"))
        for family in presets["families"]:
            sizes = family.pop("sizes")
            sold_in = family.pop("sold_in")
            for units, price in sizes.items():
                words = {"units": units, "grouped": f"{int(units):,}".replace(",", " ") if len(units) > 4 else units}
                fields = {
                    name: value.format(**words) if isinstance(value, str) else value for name, value in family.items()
                }
                _load({slug.format(**words): price for slug in sold_in}, units=units, **fields)
        for slug, fields in presets["products"].items():
            _load(fields.pop("prices", {}), slug=slug, **fields)


def _load(prices: dict[str, Any], **fields: Any) -> None:
    """Create a product, with a price in each offer or plan that `prices` names by its slug."""
    places = {name: Destination.objects.get(slug=fields[name]) for name in fields.keys() & {"destination", "excluding"}}
    product = Product.objects.create(**fields | places)
    for slug, amount in prices.items():
        offer = Offer.objects.filter(slug=slug).first()
        plan = None if offer else Plan.objects.get(slug=slug)
        ProductPrice.objects.create(product=product, amount=amount, valid_from=ALWAYS, offer=offer, plan=plan)
