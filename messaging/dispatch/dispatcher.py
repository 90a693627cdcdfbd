"""The dispatch worker's main loop: it leases binds, runs a pump for each, and follows changes made in admin."""

import asyncio
import contextlib
import logging
import math
import time
import uuid

import redis.asyncio
from django import db
from django.conf import settings
from django.forms import model_to_dict

from accounts.webhooks.calling import call_forever
from messaging.carriers.models import LEASE, Link
from messaging.carriers.routing import Lane, RouteTable
from messaging.dispatch import leases
from messaging.dispatch.pump import Pump
from messaging.sends.queueing.queue import WAKE_CHANNEL
from panel.background import DatabaseThread, wait_for

logger = logging.getLogger(__name__)
TICK_SECONDS = 1.0


class Dispatcher:
    """Keeps a pump running for each bind in this worker's share of the enabled links."""

    def __init__(self) -> None:
        self._pumps: dict[Pump, asyncio.Task[None]] = {}
        self._routes = RouteTable([], frozenset(), {})
        self._changed = asyncio.Event()
        self._id = uuid.uuid4()
        self._stopping = False
        self._renewed_at = time.monotonic()

    def stop(self) -> None:
        """Ask `run` to stop its pumps and return."""
        self._stopping = True
        self._changed.set()

    async def run(self) -> None:
        """Look after the pumps, once a second and whenever one changes, until `stop` has ended them all."""
        loops = (self._listen(), self._stop_when_cut_off(), call_forever())
        helpers = [asyncio.create_task(loop) for loop in loops]
        async with DatabaseThread("dispatcher") as database:
            while self._pumps or not self._stopping:
                self._changed.clear()
                try:
                    await self._tick(database)
                except db.Error as error:
                    logger.warning("Cannot renew the binds' leases: %s", str(error).partition("\n")[0])
                if self._pumps or not self._stopping:
                    await wait_for(self._changed, TICK_SECONDS)
            with contextlib.suppress(db.Error):
                await database.call(leases.leave, self._id)
        for helper in helpers:
            helper.cancel()

    async def _tick(self, database: DatabaseThread) -> None:
        """Renew the leases, reload links and routes, and start or stop pumps to match this worker's share."""
        started = time.monotonic()
        for pump, task in list(self._pumps.items()):
            if self._stopping:
                pump.stop()
            if task.done():
                del self._pumps[pump]
                if error := task.exception():  # The sweep returns its batches, and a fresh pump takes over.
                    logger.error("The bind of link %s failed.", pump.link, exc_info=error)
                await database.call(leases.release, pump.lease)
                continue
            has_worked = started - pump.worked_at < LEASE.total_seconds()
            if not await database.call(leases.renew, pump.lease, pump.is_up, has_worked, pump.error):
                pump.stop()
        self._renewed_at = started
        self._routes = await database.call(RouteTable.load)
        links = await database.call(_enabled_links)
        for pump in self._pumps:
            if pump.link.id not in links or _settings(pump.link) != _settings(links[pump.link.id]):
                pump.stop()
        workers = await database.call(leases.report_for_work, self._id)
        for link in links.values():
            link_pumps = [pump for pump in self._pumps if pump.link.id == link.id]
            share = math.ceil(link.binds / workers)
            for pump in link_pumps[share:]:
                pump.stop()
            if len(link_pumps) < share and not self._stopping and (lease := await database.call(leases.take, link)):
                self._start(link, lease)

    def _start(self, link: Link, lease: uuid.UUID) -> None:
        pump = Pump(link, lease, self._link_for, self._changed.set)
        self._pumps[pump] = asyncio.create_task(pump.run())
        self._pumps[pump].add_done_callback(lambda task: None if task.exception() else self._changed.set())

    def _link_for(self, lane: Lane) -> int | None:
        return self._routes.link_for(lane)

    async def _stop_when_cut_off(self) -> None:
        """Stop the pumps if their leases cannot be renewed: another machine is about to take these binds over."""
        while True:
            await asyncio.sleep(TICK_SECONDS)
            if time.monotonic() - self._renewed_at > LEASE.total_seconds() - 2 * TICK_SECONDS:
                for pump in self._pumps:
                    pump.stop()

    async def _listen(self) -> None:
        """Wake the pumps whenever Redis brings a hint that there is new work."""
        while True:
            with contextlib.suppress(redis.RedisError, OSError):  # Meanwhile the pumps poll.
                async with redis.asyncio.from_url(settings.REDIS_URL) as client, client.pubsub() as channel:
                    await channel.subscribe(WAKE_CHANNEL)
                    while True:
                        if hint := await channel.get_message(timeout=30):
                            self._wake(hint["data"].decode() if hint["type"] == "message" else "")
            await asyncio.sleep(TICK_SECONDS)

    def _wake(self, lane: str) -> None:
        for pump in self._pumps:
            if not lane or self._link_for(Lane.parse(lane)) == pump.link.id:
                pump.wake()


def _enabled_links() -> dict[int, Link]:
    return Link.objects.filter(is_enabled=True).in_bulk()


def _settings(link: Link) -> dict[str, object]:
    """Return those of a link's settings whose change needs a new connection."""
    return model_to_dict(link, exclude=["name"]) | {"password": link.encrypted_password}
