import pytest

from messaging.carriers.models import Route
from messaging.carriers.routing import Lane, RouteTable

SIMULATOR, GENERAL, BACKUP, PLAY, GERMANY, ECO, EXPRESS = range(7)
ROUTES = [
    Route(link_id=BACKUP, order=2),
    Route(link_id=GENERAL, order=1),
    Route(link_id=PLAY, networks=["play"], order=9),
    Route(link_id=GERMANY, countries=["DE"]),
    Route(link_id=ECO, type="eco"),
    Route(link_id=EXPRESS, express_only=True),
    Route(link_id=99, order=0, is_enabled=False),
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
    assert RouteTable(ROUTES, frozenset(range(100)) - set(down), SIMULATOR).link_for(Lane.parse(str(lane))) == expected


def test_the_simulator_takes_real_customers_only_while_there_is_no_route_at_all():
    assert RouteTable([], frozenset(), SIMULATOR).link_for(PLAIN) == SIMULATOR
    assert RouteTable([ROUTES[3], ROUTES[6]], frozenset(), SIMULATOR).link_for(PLAIN) is None
