"""Refunds follow an outage that staff correct, and a complaint keeps the refund that it promised."""

from decimal import Decimal

import pytest

from billing.claims import complaints
from billing.claims.models import Complaint, Outage
from billing.claims.tasks import grant_outage_refunds
from billing.contracts.models import Item
from billing.periods.tasks import close_months
from tests.billing.test_claims import outage, pay
from tests.cast import assert_books_add_up, complain


@pytest.fixture
def refunded(clock, company):
    """Has a refund of 46.67 waiting, for an outage of ten days. It is 20 March."""
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    outage("2027-03-05 00:00", 240)
    clock("2027-03-20 10:00")
    grant_outage_refunds()
    assert Item.unscoped.get().net == Decimal("-46.67")
    return who


def end_outage(staff, day, time):
    form = {"kind": "fault", "description": "Awaria", "unhelped_minutes": 0}
    form |= {"starts_at_0": "2027-03-05", "starts_at_1": "00:00", "ends_at_0": day, "ends_at_1": time}
    assert staff.post(f"/admin/claims/outage/{Outage.objects.get().id}/change/", form).status_code == 302


def close(clock, day):
    clock(f"{day} 10:00")
    grant_outage_refunds()
    close_months()


def test_a_waiting_refund_follows_its_outage_down_and_up(refunded, staff, clock):
    end_outage(staff, "2027-03-07", "12:00")
    assert Item.unscoped.get().net == Decimal("-14.00")
    end_outage(staff, "2027-03-05", "01:00")
    assert not Item.unscoped.exists()
    end_outage(staff, "2027-03-06", "12:00")
    grant_outage_refunds()
    close(clock, "2027-04-01")
    assert refunded.invoices("net") == [("130.67",)]
    assert_books_add_up()


def test_an_invoiced_refund_is_charged_back_once_when_its_outage_is_deleted(refunded, staff, clock):
    close(clock, "2027-04-01")
    staff.post(f"/admin/claims/outage/{Outage.objects.get().id}/delete/", {"post": "yes"})
    close(clock, "2027-05-01")
    close(clock, "2027-06-01")
    assert refunded.invoices("net") == [("93.33",), ("186.67",), ("140.00",)]
    assert_books_add_up()


def test_a_claimed_refund_follows_a_corrected_repair_time(clock, company, staff):
    clock("2027-03-01 10:00")
    who = company("miesieczny-10000")
    outage("2027-03-05 00:00", 12)
    clock("2027-03-20 10:00")
    pay(who)
    who.browser.post("/status/claim/")
    end_outage(staff, "2027-03-05", "10:00")
    assert Item.unscoped.get().net == Decimal("-6.30")


def test_a_complaint_s_refund_cannot_be_changed_or_deleted(refunded, staff):
    complain(refunded)
    complaints.decide(Complaint.unscoped.get(), True, "Uznajemy.", Decimal(20))
    item = Item.unscoped.get(net=-20)
    assert staff.post(f"/admin/periods/item/{item.id}/delete/", {"post": "yes"}).status_code == 403
    assert staff.post(f"/admin/periods/item/{item.id}/change/", {"net": "-1"}).status_code == 403
    staff.post("/admin/periods/item/", {"action": "delete_selected", "_selected_action": item.id, "post": "yes"})
    assert Item.unscoped.filter(id=item.id, net=-20).exists()
