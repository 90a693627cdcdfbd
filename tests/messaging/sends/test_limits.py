"""Test tokens, and the monthly limits of users and tokens."""

from collections import Counter

import pytest

from accounts.models import Membership
from accounts.roles import Permission
from accounts.tokens import create_token
from messaging.sends.admitting.content import SendRequest
from messaging.sends.writing.accepting import accept
from panel.errors import Refusal
from tests.cast import PHONE, Api, in_parallel
from tests.plain import phones


def test_a_test_token_validates_and_prices_but_changes_nothing(shop):
    api = Api(create_token(shop.customer, "test", Permission.values, is_test=True))
    assert api.post("/sends", to=[PHONE, "1"], text="a").json()["accepted"] == 1
    assert api.post("/sends/quote", to=[PHONE], text="a", sender="Sklep").json()["cost"] == "0.16"
    assert api.post("/sends", to=phones(1000), text="a", sender="Sklep").status_code == 402
    assert api.post("/opt-outs", phone=PHONE).json()["code"] == "test_token"
    assert (shop.statuses(), shop.money()) == ([], ("100.00", "0.00"))


@pytest.mark.django_db(transaction=True)
def test_a_token_s_limit_holds_in_parallel_and_starts_anew_each_month(shop, clock):
    clock("2027-03-31 23:00")
    secret = create_token(shop.customer, "sklep", ["send"], monthly_limit=5)
    answers = in_parallel(8, lambda number: Api(secret).post("/sends", to=phones(2), text="a").status_code)
    assert Counter(answers) == {202: 2, 402: 6}
    clock("2027-04-01 00:01")
    assert Api(secret).post("/sends", to=phones(5), text="a").status_code == 202


def test_a_user_s_limit_counts_what_was_sent_before_it_was_set(shop):
    accept(shop.customer, SendRequest(phones(2), "a"), user=shop.owner)
    Membership.unscoped.update(monthly_limit=3)
    with pytest.raises(Refusal, match="Left: 1"):
        accept(shop.customer, SendRequest(phones(2), "a"), user=shop.owner)
    assert shop.api.post("/sends", to=phones(4), text="a").status_code == 202
