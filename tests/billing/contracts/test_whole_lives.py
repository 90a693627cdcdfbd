"""Each offer from registration through 15 months to its end, with beat running under a moved clock."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from accounts.models import Customer, User
from accounts.roles import Permission
from accounts.tokens import create_token
from billing.claims.models import Outage
from billing.contracts.models import Event
from billing.dates import Span
from billing.offers.models import Plan, Version
from tests.cast import PHONE, Api, Company, assert_books_add_up, browser_of, command, pdf, run_beat
from tests.plain import NIP

FORM = {
    "name": "Nowa firma",
    "nip": NIP,
    "regon": "000 000 017",
    "address": "ul. Zmyślona 1",
    "person": "Jan",
    "email": "Jan@example.com",
    "password": "długie hasło 1",
    "accepts": "on",
}


def register(plan, **fields):
    client = Client()
    client.cookies["django_language"] = "en"
    return client.post(f"/register/{plan}/", FORM | {"uploads": pdf()} | fields)


class Life(Company):
    def __init__(self, plan, staff, clock, first_day):
        clock(f"{first_day} 10:00")
        register(plan, accepts_licence="on")
        self.customer, self.owner, self._browser, self.clock = (
            Customer.objects.get(),
            User.objects.get(email="jan@example.com"),
            None,
            clock,
        )
        self.api = Api(create_token(self.customer, "API", Permission.values))
        assert self.api.post("/sends", to=[PHONE], text="Hej").status_code == 403
        self.browser.post("/contract/signed/", {"uploads": pdf()})
        staff.post(
            f"/admin/contracts/contract/{self.contract.id}/steps/activated/",
            {"day": first_day, "months": self.contract.terms().term_months},
        )

    def until(self, day):
        """Beat runs on each 1st and on that day, and each invoice is paid at once."""
        for moment in [*(each.first for each in Span(timezone.localdate(), date.fromisoformat(day)).months()[1:]), day]:
            self.clock(f"{moment} 10:00")
            run_beat()
            for number, unpaid in self.invoices("number", "unpaid"):
                if Decimal(unpaid):
                    command("book_payment", number, unpaid)

    def check(self, last_day, nets):
        run_beat()
        assert [net for (net,) in self.invoices("net")] == nets
        assert (str(self.contract.ends_on), self.contract.events.latest("id").kind) == (last_day, "closed")
        assert_books_add_up()


def test_a_subscription(presets, staff, clock):
    life = Life("abonament-2000", staff, clock, "2027-03-15")
    life.deliver(1000)
    life.until("2027-04-10")
    life.deliver(2100)
    life.until("2027-12-10")
    life.browser.post("/contract/plan/", {"plan": "abonament-10000"})
    life.until("2028-04-10")
    life.browser.post("/contract/plan/", {"plan": "abonament-500"})
    life.until("2028-05-20")
    life.browser.post("/contract/notice/", {"uploads": pdf()})
    life.until("2028-08-02")
    # March: 140 × 17/31 = 76.77 covers 1,000 × 0.07. April: 2,100 × 0.07 = 147. May to December: 140.
    # January to April on the dearer plan: 600. Indefinite since 15 March, so May and June on the cheapest: 40.
    life.check("2028-06-30", ["76.77", "147.00", *["140.00"] * 8, *["600.00"] * 4, "40.00", "40.00"])
    assert life.invoices("vat", "gross", "due")[0] == ("17.66", "94.43", "2027-04-12")


def test_a_monthly_package(presets, staff, clock):
    life = Life("miesieczny-1000", staff, clock, "2027-03-15")
    life.deliver(1010)
    life.until("2027-06-20")
    start = timezone.now() - timedelta(days=2)
    Outage.objects.create(kind="fault", starts_at=start, ends_at=start + timedelta(hours=12))
    life.browser.post("/status/claim/")
    life.until("2028-05-12")
    life.browser.post("/contract/notice/")
    life.until("2028-08-02")
    # The whole package for March, then its excess of 10 × 0.12 and April's package, then May's and June's.
    # July's is 3 × 0.7% cheaper for a repair that took 12 hours. Eleven more, to June, when the notice runs out.
    life.check("2028-06-11", ["100.00", "100.00", "1.20", "100.00", "100.00", "97.90", *["100.00"] * 11])


def test_direct_access(presets, staff, clock):
    life = Life("smsc", staff, clock, "2027-04-21")
    order = life.order("sms-other-10000")
    life.deliver(100, first=600_000_000)
    life.until("2027-05-10")
    life.api.delete(f"/package-orders/{order['id']}")
    life.until("2028-06-15")
    life.browser.post("/contract/notice/")
    life.until("2028-09-02")
    # April: 1,000 + 500 × 10/30 + 1,200 + 100 × 0.15 to the home network. May: 500 + 1,200. Thirteen months of 500.
    # July: 500 × 15/31.
    life.check("2028-07-15", ["2381.67", "1700.00", *["500.00"] * 13, "241.94"])


def test_prepaid(presets, staff, clock):
    life = Life("prepaid", staff, clock, "2027-03-15")
    life.buy("top-up", amount="100")
    life.buy("sms-500")
    life.deliver(300)
    life.until("2027-05-01")
    life.deliver(100)
    life.until("2028-05-20")
    unpaid = life.order("sms-1000")
    life.browser.post("/contract/notice/")
    life.until("2028-07-02")
    # Only what was bought. The package's last 200 units lapsed, so 100 × 0.16 came from the balance.
    life.check("2028-06-19", ["100.00", "70.00"])
    assert life.balance("money", "package_units") == ("84.00", 0)
    assert life.api.get(f"/package-orders/{unpaid['id']}").json()["status"] == "cancelled"


def test_registration_keeps_who_accepted_what_and_activation_needs_the_signed_copy(staff):
    version = Version.objects.create(
        offer=Plan.objects.get(slug="prepaid").offer, starts_on=timezone.localdate(), text="#let x <b>"
    )
    assert register("prepaid").url == "/accounts/confirm-email/"
    event = Event.unscoped.get()
    assert (event.version, event.actor, event.files.get().name) == (version, "jan@example.com (127.0.0.1)", "skan.pdf")
    assert browser_of(User.objects.get(name="Jan")).get("/contract/pdf/").getvalue().startswith(b"%PDF")
    url = f"/admin/contracts/contract/{event.contract_id}/steps/activated/"
    assert "signed copy first" in staff.post(url, {"day": timezone.localdate(), "months": 0}).text


@pytest.mark.parametrize(
    ("plan", "fields", "message"),
    [
        ("prepaid", {"regon": "123"}, "A REGON has"),
        ("prepaid", {"accepts": ""}, "required"),
        ("prepaid", {"uploads": SimpleUploadedFile("a.pdf", b"MZ")}, "not a PDF"),
        ("miesieczny-1000", {}, "required"),
    ],
)
def test_a_faulty_registration_stores_nothing(presets, plan, fields, message):
    assert message in register(plan, **fields).text
    assert not Customer.objects.exists()


def test_registration_does_not_tell_who_has_a_login(shop):
    assert register("prepaid", email=shop.owner.email).url == "/accounts/confirm-email/"
    assert (Customer.objects.count(), shop.subjects()) == (1, ["Masz już konto"])
