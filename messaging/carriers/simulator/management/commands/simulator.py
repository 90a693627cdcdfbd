import asyncio
from typing import Any

from django.core.management import BaseCommand

from messaging.carriers.models import Link
from messaging.carriers.simulator.models import PhoneMessage
from messaging.carriers.simulator.server import Simulator
from messaging.dispatch import queue
from panel.background import DatabaseThread


class Command(BaseCommand):
    help = "Run the built-in SMSC simulator on a free loopback port, and point its link there."
    requires_system_checks: list[str] = []

    def handle(self, *args: Any, **options: Any) -> None:
        asyncio.run(serve())


async def serve() -> None:
    async with DatabaseThread("simulator") as database:
        simulator = Simulator(lambda arrived: database.insist(PhoneMessage.unscoped.bulk_create, arrived))
        async with await simulator.listen() as server:
            await database.insist(_announce, server.sockets[0].getsockname()[1], simulator.password)
            await simulator.deliver_forever()


def _announce(port: int, password: str) -> None:
    link = Link.objects.get(origin=Link.Origin.SIMULATOR)
    link.host, link.port, link.password, link.tls = "127.0.0.1", port, password, False
    link.save()
    queue.wake_workers()
