import io

import pytest

from billing.shares.models import Imbalance, Refund
from billing.shares.tasks import watch_network_shares
from messaging.ported.loading import replace_list
from messaging.ported.models import PortedNumber
from panel.errors import Refusal
from tests.cast import PHONE, assert_books_add_up, command, mails

PLAY = 790_000_000


def change(staff, **form):
    return staff.post(f"/admin/shares/imbalance/{Imbalance.unscoped.get().id}/change_rates/", form)


@pytest.mark.parametrize(("orange", "play", "told"), [(999, 0, 0), (500, 500, 0), (501, 499, 1)])
def test_staff_are_told_once_of_over_half_from_a_thousand(company, staff, orange, play, told):
    who = company("abonament-2000")
    who.deliver(orange), play and who.deliver(play, PLAY)
    watch_network_shares(), watch_network_shares()
    assert len(mails("staff@example.com")) == Imbalance.unscoped.count() == told


def test_a_rise_of_a_month_s_rates_is_a_line_on_the_next_invoice(clock, company, staff):
    clock("2027-03-01 10:00")
    who = company("abonament-2000")
    who.deliver(1000)
    clock("2027-04-01 10:00")
    command("close_period", "2027-03")
    watch_network_shares()
    assert change(staff, percent=101).status_code == 200
    change(staff, percent=50)
    clock("2027-06-01 10:00")
    command("close_period", "2027-04"), command("close_period", "2027-05")
    assert who.invoices("net") == [("140.00",), ("175.00",), ("140.00",)]


def test_after_a_change_of_prepaid_rates_unused_money_is_returned_less_a_fifth(company, staff):
    who = company(balance="0")
    who.buy("top-up", amount="260"), who.buy("sms-1000")
    who.deliver(1000)
    assert "nothing to return" in who.browser.post("/balance/refund/", follow=True).text
    watch_network_shares()
    change(staff, rate="0.20", surcharge="0.01")
    assert (who.balance("money"), who.api.post("/sends/quote", to=[PHONE], text="Hi").json()["cost"]) == (
        ("250.00",),
        "0.20",
    )
    who.browser.post("/balance/refund/"), who.browser.post("/balance/refund/")
    assert Refund.unscoped.values_list("net", "gross").get() == (200, 246)
    assert (who.balance("money", "credit"), who.invoices("net", kind="correction")) == (
        ("0.00", "0.00"),
        [("-200.00",)],
    )
    assert_books_add_up()


def test_a_ported_number_is_priced_and_counted_by_its_real_network(company):
    who = company("smsc")
    who.order("sms-home-10000")
    who.load("Telefon;Imię\n500600700;Ala\n500600701;Ola", group="G")
    assert replace_list(io.BytesIO("Numer;Sieć\n500 600 700;T-Mobile Polska\n602100200;Virgin\n".encode("cp1250"))) == 2
    quoted = who.api.post("/sends/quote", to=["602100200"], groups=["G"], text="{{first_name}}!").json()
    assert (quoted["package_units"], quoted["cost"]) == (1, "0.30")
    with pytest.raises(Refusal, match="Row 2"):
        replace_list(io.BytesIO(b"500600700;Play\n12345;Plus"))
    assert PortedNumber.objects.get(phone=PHONE).network == "t-mobile"
