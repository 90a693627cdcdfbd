import uuid

import pytest
from django.utils import timezone

from messaging.carriers.models import Link, Route
from messaging.carriers.routing import Lane, RouteTable
from tests.browsing import open_form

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


def test_a_route_that_could_take_no_message_is_refused(staff):
    mail = Link.objects.get(origin="mail")
    smpp = Link.objects.create(name="SMSC", host="127.0.0.1", system_id="id")
    for fields, cause in (
        ({"link": mail.id, "type": "voice"}, "carries only email"),
        ({"link": mail.id}, "carries only email"),
        ({"link": smpp.id, "type": "voice"}, "cannot carry this type"),
        ({"link": smpp.id, "type": "email"}, "Email needs no route"),
        ({"link": smpp.id, "countries": "DE", "networks": "play"}, "leave Poland out"),
    ):
        assert cause in staff.post("/admin/carriers/route/add/", {"order": 1, "is_enabled": "on"} | fields).text
    staff.post("/admin/carriers/route/add/", {"order": 1, "is_enabled": "on", "link": smpp.id, "type": "full"})
    form = open_form(staff, f"/admin/carriers/link/{smpp.id}/change/", "protocol")
    assert "this protocol cannot carry" in form.send(protocol="mm7", url="http://127.0.0.1:1/").text


def test_deleting_a_link_names_its_binds_in_polish(staff):
    link = Link.objects.create(name="SMSC", host="127.0.0.1", system_id="id")
    link.slots.create(slot=0, lease=uuid.uuid4(), leased_until=timezone.now())
    staff.cookies["django_language"] = "pl"
    page = staff.get(f"/admin/carriers/link/{link.id}/delete/").text
    assert "Sesje: 1" in page
    assert "Binds" not in page
