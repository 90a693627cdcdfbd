"""The command that gives an installation the products in `presets.toml`, and a new one its first VAT rate."""

import tomllib
from datetime import date
from importlib import resources
from typing import Any

from django.core.management import BaseCommand, CommandError, CommandParser
from django.db import transaction
from django.utils import timezone

from billing.invoices.models import VatRate
from billing.offers.management.commands.load_offers import ALWAYS
from billing.offers.models import Destination, Offer, Plan
from billing.offers.products import Product, ProductPrice


class Command(BaseCommand):
    help = "Load the packages and extras of the preset offers, unless there are some. `load_offers` calls it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("slugs", nargs="*", help="Add only these presets, on sale from today, beside what exists.")

    @transaction.atomic
    def handle(self, *args: Any, **options: Any) -> None:
        presets = _presets()
        for slug in options["slugs"]:
            self._add(slug, presets)
        if not Product.objects.exists():
            VatRate.objects.get_or_create(valid_from=ALWAYS, defaults={"percent": 23})
            for slug, fields in presets.items():
                _load(slug, fields, ALWAYS)

    def _add(self, slug: str, presets: dict[str, dict[str, Any]]) -> None:
        """Add one preset, unless the installation has it. Only what binds nobody until they order it can be added."""
        if slug not in presets:
            raise CommandError(f"There is no preset {slug}.")
        if Product.objects.filter(slug=slug).exists():
            self.stdout.write(f"{slug} exists already, and stays as it is.")
            return
        if presets[slug]["billing"] == Product.Billing.AHEAD or "feature" in presets[slug]:
            raise CommandError(f"{slug} would change what customers pay. Add it in admin, with due notice.")
        try:
            _load(slug, presets[slug], timezone.localdate())
        except (Plan.DoesNotExist, Destination.DoesNotExist):
            raise CommandError(f"{slug} needs a preset plan or destination that is gone. Add it in admin.") from None
        self.stdout.write(f"Added {slug}.")


def _presets() -> dict[str, dict[str, Any]]:
    """Read each preset's fields and prices, by its slug. A family has a preset for each of its sizes."""
    stored = tomllib.loads(resources.files("billing.packages").joinpath("presets.toml").read_text("utf-8"))
    presets = {}
    for family in stored["families"]:
        sizes = family.pop("sizes")
        sold_in = family.pop("sold_in")
        for units, price in sizes.items():
            words = {"units": units, "grouped": f"{int(units):,}".replace(",", " ") if len(units) > 4 else units}
            fields = {
                name: value.format(**words) if isinstance(value, str) else value for name, value in family.items()
            }
            slug = fields.pop("slug")
            presets[slug] = fields | {"units": units, "prices": {each.format(**words): price for each in sold_in}}
    return presets | stored["products"]


def _load(slug: str, preset: dict[str, Any], valid_from: date) -> None:
    """Create a product, with a price in each offer or plan that its `prices` name by slug."""
    fields = dict(preset)
    prices = fields.pop("prices", {})
    places = {name: Destination.objects.get(slug=fields[name]) for name in fields.keys() & {"destination", "excluding"}}
    product = Product.objects.create(slug=slug, **fields | places)
    for sold_in, amount in prices.items():
        offer = Offer.objects.filter(slug=sold_in).first()
        plan = None if offer else Plan.objects.get(slug=sold_in)
        ProductPrice.objects.create(product=product, amount=amount, valid_from=valid_from, offer=offer, plan=plan)
