import dataclasses
import re
from datetime import UTC, datetime

import pytest

from accounts.models import ApiToken, AuditEvent
from tests.cast import PHONE, Api


def make(shop, **fields):
    page = shop.browser.post("/tokens/", {"name": "CRM", "scopes": ["balance"]} | fields, follow=True).text
    return re.search(r'id="secret" value="(\w+)"', page)[1]


def test_a_token_is_shown_once_and_stored_hashed(shop):
    secret = make(shop)
    assert secret not in shop.browser.get("/tokens/").text
    assert secret not in str(list(ApiToken.unscoped.values())) + str(list(AuditEvent.objects.values()))
    assert Api(secret).get("/balance").status_code == 200


def test_a_token_does_only_what_its_scopes_allow(shop):
    response = Api(make(shop)).post("/sends", to=[PHONE], text="Hi")
    assert (response.status_code, response.json()["code"]) == (403, "scope_missing")


def test_a_revoked_token_stops_at_once(shop):
    shop.browser.post(f"/tokens/{ApiToken.unscoped.get().id}/revoke/")
    response = shop.api.get("/balance")
    assert (response.status_code, response.json()["code"], response["WWW-Authenticate"]) == (
        401,
        "token_revoked",
        "Bearer",
    )


def test_a_token_works_through_its_last_day(shop, time_machine):
    time_machine.move_to(datetime(2027, 7, 1, 21, 59, tzinfo=UTC))
    api = Api(make(shop, expires_at="2027-07-01"))
    assert api.get("/balance").status_code == 200
    time_machine.shift(120)
    assert api.get("/balance").json()["code"] == "token_expired"


@pytest.mark.parametrize(
    ("proxies", "peer", "forwarded", "status"),
    [
        (0, "192.0.2.9", "", 200),
        (0, "::ffff:192.0.2.9", "", 200),
        (0, "198.51.100.1", "192.0.2.9", 403),
        (1, "127.0.0.1", "192.0.2.9", 200),
        (1, "127.0.0.1", "192.0.2.9, 198.51.100.1", 403),
        (1, "127.0.0.1", "nonsense", 403),
    ],
)
def test_allowed_addresses(shop, settings, proxies, peer, forwarded, status):
    settings.CONFIG = dataclasses.replace(settings.CONFIG, proxies=proxies)
    api = Api(make(shop, allowed_networks="192.0.2.0/24; 2001:db8::1"))
    assert (
        api.client.get("/api/v1/balance", REMOTE_ADDR=peer, headers={"X-Forwarded-For": forwarded}).status_code
        == status
    )


def test_a_login_session_is_no_token(shop):
    assert shop.browser.get("/api/v1/balance").json()["code"] == "not_authenticated"
    assert Api("pk_żle").get("/balance").json()["code"] == "invalid_token"


def test_the_rate_limit_is_for_each_customer_and_says_when_to_retry(shop, company, settings, time_machine):
    time_machine.move_to(datetime(2027, 7, 1, 10, 0, 15, tzinfo=UTC), tick=False)
    settings.CONFIG = dataclasses.replace(settings.CONFIG, api_rate=3)
    *allowed, refused = (shop.api.get("/balance") for _ in range(4))
    assert {each.status_code for each in allowed} == {200}
    assert (refused.status_code, refused.json()["code"], refused["Retry-After"]) == (429, "throttled", "45")
    assert company().api.get("/balance").status_code == 200
