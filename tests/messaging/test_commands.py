import dataclasses
import io
import json

import pytest
from django.core.management import CommandError, call_command

from accounts.models import Customer, User
from messaging.carriers.models import Link, Route
from messaging.senders.models import PoolNumber
from panel.config import load_config
from tests.cast import PHONE, Api

OPTIONS = {"name": "Firma", "nip": "PL 000-000-00-17", "email": "Jan@Example.com", "plan": "prepaid"}


def add(**options):
    output = io.StringIO()
    arguments = [f"--{name}={value}" for name, value in (OPTIONS | options).items()]
    call_command("add_customer", *arguments, "--json", stdout=output, stderr=io.StringIO())
    return json.loads(output.getvalue())


def test_an_added_customer_can_log_in_and_send(presets, client):
    added = add(sender="Firma", balance="10,50")
    assert added.keys() == {"id", "email", "password", "token"}
    assert client.post("/accounts/login/", {"login": "JAN@example.com", "password": added["password"]}).url == "/"
    assert Api(added["token"]).post("/sends", to=[PHONE], text="Hi", sender="Firma").status_code == 202
    assert Api(added["token"]).get("/balance").json()["money"] == "10.34"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nip": "0000000018"}, "check digit"),
        ({"nip": "0000000000"}, "check digit"),
        ({"nip": "123"}, "10 digits"),
        ({"plan": "gold"}, "Choose from: abonament-500"),
        ({"email": "jan"}, "--email"),
        ({"balance": "NaN"}, "--balance"),
        ({"activated": "2026-02-30"}, "YYYY-MM-DD"),
        ({"sender": "Za dluga nazwa"}, "at most 11"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_added(presets, options, message):
    with pytest.raises(CommandError, match=message):
        add(**options)
    assert not Customer.objects.exists()
    assert not User.objects.exists()


def test_a_customer_is_not_added_twice_but_an_owner_may_have_two(presets):
    add()
    with pytest.raises(CommandError, match="exists already"):
        add()
    assert add(name="Druga")["password"] is None
    assert User.objects.get().memberships.count() == 2


def start_with(settings, **environment):
    config = load_config(environment)
    settings.CONFIG = dataclasses.replace(
        settings.CONFIG, smpp=config.smpp, eco_numbers=config.eco_numbers, demo=config.demo
    )
    call_command("load_messaging", apply_settings=True)


def test_the_default_route_follows_the_setting(presets, settings):
    start_with(settings, PANEL_SMPP_URL="smpp://id:p%40ss@127.0.0.1:1?window=5&rate=7")
    link = Route.objects.get().link
    assert (link.password, link.window, link.rate) == ("p@ss", 5, 7)
    assert "p@ss" not in link.encrypted_password
    start_with(settings, PANEL_SMPP_URL="smpp://id:p@127.0.0.1:2")
    assert Link.objects.values_list("port", "window", "rate").get(id=Route.objects.get().link_id) == (2, 100, 0)
    start_with(settings)
    assert not Route.objects.exists()


def test_real_eco_numbers_replace_invented_ones_once(presets, settings):
    start_with(settings)
    assert PoolNumber.objects.filter(is_invented=True).count() == 3
    for numbers in ("500 600 700", "+48600100200"):
        start_with(settings, PANEL_ECO_NUMBERS=numbers)
    assert PoolNumber.objects.get().number == PHONE


def test_the_demo_is_added_once(presets, settings):
    settings.CONFIG = dataclasses.replace(settings.CONFIG, demo=True)
    for _ in range(2):
        call_command("first_logins")
    assert Customer.objects.filter(is_demo=True, name__endswith="(demo)").count() == Customer.objects.count() == 4
    assert User.objects.filter(is_staff=True).count() == 1
