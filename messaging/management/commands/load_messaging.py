from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand
from django.db import transaction

from accounts.models import Customer, Operator
from messaging.carriers.models import Link, Route
from messaging.carriers.simulator.server import SYSTEM_ID
from messaging.files.library import PRESET_TYPES
from messaging.files.models import FileType
from messaging.senders.models import PoolNumber, ReservedName
from panel.config import SmppUrl

RESERVED_NAMES = """
    Policja Prokuratura Straz Sad Komornik Urzad Skarbowy AlertRCB RCB ZUS KRUS NFZ KAS CBA ABW NBP KNF CERT GOV
    ePUAP mObywatel Sanepid Poczta PKO Pekao mBank ING Santander Alior Millennium Paribas Agricole Citi VeloBank
    BLIK Orange Play Plus T-Mobile Heyah
"""
INVENTED_NUMBERS = (
    "+48100000001",
    "+48100000002",
    "+48100000003",
)  # From a range that is allotted to nobody.
_OPTION_FIELDS = {"ids": "receipt_ids"}
_URL_OPTIONS = ("window", "rate", "binds", "receipts", "receipt_ids", "in_doubt", "system_type")


class Command(BaseCommand):
    help = "Add the simulator's link and the reserved names to a new installation."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--apply-settings", action="store_true", help="also apply PANEL_SMPP_URL and PANEL_ECO_NUMBERS"
        )

    @transaction.atomic
    def handle(self, *args: Any, apply_settings: bool, **options: Any) -> None:
        simulator = {"name": "Symulator", "host": "127.0.0.1", "port": 0, "system_id": SYSTEM_ID}
        if Link.objects.get_or_create(origin=Link.Origin.SIMULATOR, defaults=simulator)[1]:
            names = (ReservedName(name=name) for name in RESERVED_NAMES.split())
            ReservedName.objects.bulk_create(names, ignore_conflicts=True)
        mail = {"name": "E-mail", "host": "", "port": 0, "receipts": False, "window": 4}
        if Link.objects.get_or_create(origin=Link.Origin.MAIL, defaults=mail)[1]:
            FileType.objects.bulk_create(
                (FileType(extension=extension, content_type=kind) for extension, kind in PRESET_TYPES.items()),
                ignore_conflicts=True,
            )
        if apply_settings:
            _apply_link(settings.CONFIG.smpp)
            is_removed = Operator.get().demo_added and not Customer.objects.filter(is_demo=True).exists()
            _apply_pool(settings.CONFIG.eco_numbers, settings.CONFIG.demo and not is_removed)


def _apply_link(url: SmppUrl | None) -> None:
    link = Link.objects.filter(origin=Link.Origin.SETTING).first()
    if url is None:
        if link:
            link.routes.all().delete()
            Link.objects.filter(id=link.id).update(is_enabled=False)
        return
    link = link or Link(origin=Link.Origin.SETTING, name="PANEL_SMPP_URL")
    link.host = url.host
    link.port = url.port
    link.tls = url.tls
    link.system_id = url.system_id
    link.password = url.password
    given = {_OPTION_FIELDS.get(name, name): value for name, value in url.options.items()}
    for name in _URL_OPTIONS:
        setattr(link, name, given.get(name, getattr(Link, name).field.get_default()))
    link.is_enabled = True
    link.save()
    if not link.routes.exists():
        Route.objects.create(link=link, order=100)


def _apply_pool(numbers: tuple[str, ...], demo: bool) -> None:
    if PoolNumber.objects.filter(is_invented=False).exists():
        return
    if numbers or not demo:
        PoolNumber.objects.all().delete()
    elif PoolNumber.objects.exists():
        return
    for number in dict.fromkeys(numbers or (INVENTED_NUMBERS if demo else ())):
        PoolNumber.objects.create(number=number, is_invented=not numbers)
