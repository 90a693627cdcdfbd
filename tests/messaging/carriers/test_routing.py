import pytest

from messaging.carriers.models import Link, Route
from messaging.carriers.routing import Lane, RouteTable

SIMULATOR, GENERAL, BACKUP, PLAY, GERMANY, ECO, EXPRESS = range(7)
ROUTES = [
    Route(link=Link(id=BACKUP), order=2),
    Route(link=Link(id=GENERAL), order=1),
    Route(link=Link(id=PLAY), networks=["play"], order=9),
    Route(link=Link(id=GERMANY), countries=["DE"]),
    Route(link=Link(id=ECO), type="eco"),
    Route(link=Link(id=EXPRESS), express_only=True),
    Route(link=Link(id=99), order=0, is_enabled=False),
]
PLAIN = Lane("full", "PL", "orange", express=False, demo=False)


@pytest.mark.parametrize(
    ("lane", "down", "expected"),
    [
        (PLAIN, [], GENERAL),
        (PLAIN, [GENERAL], BACKUP),
        (PLAIN, [GENERAL, BACKUP], GENERAL),
        (PLAIN._replace(network="play", type="eco"), [], PLAY),
        (PLAIN._replace(network="play", type="eco"), [PLAY], ECO),
        (PLAIN._replace(country="DE", network=""), [], GERMANY),
        (PLAIN._replace(express=True), [], EXPRESS),
        (PLAIN._replace(express=True), [EXPRESS], GENERAL),
        (PLAIN._replace(demo=True), [SIMULATOR], SIMULATOR),
    ],
)
def test_the_most_specific_working_route_wins(lane, down, expected):
    assert (
        RouteTable(ROUTES, frozenset(range(100)) - set(down), {"simulator": SIMULATOR}).link_for(Lane.parse(str(lane)))
        == expected
    )


def test_the_simulator_takes_real_customers_only_while_there_is_no_route_at_all():
    assert RouteTable([], frozenset(), {"simulator": SIMULATOR}).link_for(PLAIN) == SIMULATOR
    assert RouteTable([ROUTES[3], ROUTES[6]], frozenset(), {"simulator": SIMULATOR}).link_for(PLAIN) is None
