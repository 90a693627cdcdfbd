import pytest

from messaging.contacts.models import Group
from messaging.contacts.rules import MAX_GROUPS
from messaging.optouts.views import MAX_PASTED_NUMBERS, OptOutForm
from tests.cast import PHONE


def test_no_way_in_makes_a_group_past_the_limit(shop):
    made = Group.unscoped.bulk_create(Group(customer=shop.customer, name=f"G{each}") for each in range(MAX_GROUPS - 1))
    assert shop.api.post("/groups", name="Ostatnia").status_code == 201
    assert shop.api.post("/groups", name="Nowa").json()["code"] == "too_many_groups"
    assert shop.api.post("/contacts", phone=PHONE, groups=["Nowa"]).json()["code"] == "too_many_groups"
    assert shop.load(f"Telefon\n{PHONE}", group="Nowa")["status"] == "failed"
    assert shop.contacts() == []
    assert shop.api.patch(f"/groups/{made[0].id}", name="Inna").status_code == 200
    assert shop.load(f"Telefon\n{PHONE}", group="Inna")["status"] == "done"


@pytest.mark.parametrize("pasted", ["x\n" * (MAX_PASTED_NUMBERS + 1), "x@ " * 3_000_000], ids=["lines", "words"])
def test_too_many_pasted_opt_outs_are_refused_before_any_is_read(pasted):
    assert OptOutForm({"numbers": pasted}).errors["numbers"] == [
        "Paste at most 100000 numbers at a time, or import a file."
    ]


def test_as_many_as_the_limit_may_be_typed_with_spaces():
    form = OptOutForm({"numbers": "+48 500 600 700\n" * MAX_PASTED_NUMBERS})
    assert form.is_valid()
    assert len(form.cleaned_data["numbers"]) == MAX_PASTED_NUMBERS
