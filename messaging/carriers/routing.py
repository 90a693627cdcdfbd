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
        return ":".join((self.type, self.country, self.network, "express" * self.express, "demo" * self.demo))

    @classmethod
    def parse(cls, stored: str) -> Self:
        type, country, network, express, demo = stored.split(":")
        return cls(type, country, network, bool(express), bool(demo))


@dataclass(frozen=True)
class RouteTable:
    routes: Sequence[Route]
    working: frozenset[int]  # Links that are up, or were a moment ago: a quick reconnect is no failover.
    built_in: Mapping[str, int]  # The simulator's link and the mail server's, by origin.

    @classmethod
    def load(cls) -> Self:
        recently_up = Bind.objects.filter(link__is_enabled=True, last_up_at__gt=Now() - LEASE)
        return cls(
            list(Route.objects.select_related("link")),
            frozenset(recently_up.values_list("link", flat=True)),
            dict(Link.objects.exclude(origin=Link.Origin.STAFF).values_list("origin", "id")),
        )

    def link_for(self, lane: Lane) -> int | None:
        """The best working link; if none works, the best one, to wait for. None if no route takes the lane."""
        if lane.demo or not self.routes:
            return self.built_in.get(Link.Origin.SIMULATOR)
        if lane.type == MessageType.EMAIL:
            return self.built_in.get(Link.Origin.MAIL)
        links = [route.link_id for route in sorted(self.routes, key=_precedence) if _takes(route, lane)]
        return next((link for link in links if link in self.working), links[0] if links else None)


def is_simulated(customer: Customer) -> bool:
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
    return not route.express_only, not route.networks, not route.countries, not route.type, route.order
