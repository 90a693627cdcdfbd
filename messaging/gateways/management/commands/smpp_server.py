"""The command that runs the SMPP server for customers."""

import asyncio
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError

from messaging.gateways.direct.smpp import listening
from panel.runner.garbage import keep_what_is_loaded


class Command(BaseCommand):
    help = "Serve customers' SMPP binds on PANEL_SMPP_LISTEN."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> None:
        if settings.CONFIG.smpp_listen is None:
            raise CommandError("Set PANEL_SMPP_LISTEN to host:port.")
        keep_what_is_loaded()
        try:
            asyncio.run(_serve(*settings.CONFIG.smpp_listen))
        except OSError as error:
            raise CommandError(f"Cannot use PANEL_SMPP_LISTEN or PANEL_SMPP_CERTIFICATE: {error}") from None


async def _serve(host: str, port: int) -> None:
    async with listening(host, port, settings.CONFIG.smpp_certificate) as server:
        await server.serve_forever()
