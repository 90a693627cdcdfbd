"""Choosing a link for a message. The choice is made as it leaves, so a change of routes applies to the queue."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from django.db.models.functions import Now

from accounts.models import Customer
from messaging.carriers.models import LEASE, Bind, Link, Route
from messaging.text.kinds import MessageType


class Lane(NamedTuple):
    """All that routing needs to know about a message."""

    type: str
    country: str
    network: str
    express: bool
    demo: bool

    def __str__(self) -> str:
        express = "express" if self.express else ""
        demo = "demo" if self.demo else ""
        return ":".join((self.type, self.country, self.network, express, demo))

    @classmethod
    def parse(cls, stored: str) -> Self:
        """Read a lane back from the text that `str` made of it."""
        message_type, country, network, express, demo = stored.split(":")
        return cls(message_type, country, network, bool(express), bool(demo))


@dataclass(frozen=True)
class RouteTable:
    """The routes and the state of their links at one moment, so that choosing a link needs no query."""

    routes: Sequence[Route]
    working: frozenset[int]  # Links that are up, or were a moment ago: a quick reconnect is no failover.
    built_in: Mapping[str, int]  # The simulator's link and the mail server's, by origin.

    @classmethod
    def load(cls) -> Self:
        """Read the table from the database."""
        recently_up = Bind.objects.filter(link__is_enabled=True, last_up_at__gt=Now() - LEASE)
        return cls(
            list(Route.objects.select_related("link")),
            frozenset(recently_up.values_list("link", flat=True)),
            dict(Link.objects.exclude(origin=Link.Origin.STAFF).values_list("origin", "id")),
        )

    def link_for(self, lane: Lane) -> int | None:
        """Return the id of the best working link, or if none works, of the best one, to wait for.

        It returns None if no route takes the lane.
        """
        if lane.demo or not self.routes:
            return self.built_in.get(Link.Origin.SIMULATOR)
        if lane.type == MessageType.EMAIL:
            return self.built_in.get(Link.Origin.MAIL)
        links = [route.link_id for route in sorted(self.routes, key=_precedence) if _takes(route, lane)]
        return next((link for link in links if link in self.working), links[0] if links else None)


def is_simulated(customer: Customer) -> bool:
    """Whether this customer's messages go to the simulator: it is a demo, or no real carrier has a route."""
    return customer.is_demo or not Route.objects.exclude(link__origin=Link.Origin.SIMULATOR).exists()


def _takes(route: Route, lane: Lane) -> bool:
    return (
        route.is_enabled
        and route.link.carries(lane.type)
        and route.type in ("", lane.type)
        and (lane.express or not route.express_only)
        and (not route.countries or lane.country in route.countries)
        and (not route.networks or lane.network in route.networks)
    )


def _precedence(route: Route) -> tuple[int, ...]:
    """Sort the most specific route first, and then by staff's order."""
    return not route.express_only, not route.networks, not route.countries, not route.type, route.order
