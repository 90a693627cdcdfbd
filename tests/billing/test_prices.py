from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from billing.offers.directions import Direction
from billing.offers.models import Destination, Offer, Plan, Price, Term
from billing.offers.rating import Area, Rate, Tariff, mms_units, voice_units
from billing.offers.tariffs import load_tariff
from billing.offers.terms import Terms
from messaging.text.phones import parse
from tests.cast import PHONE, Courier, assert_books_add_up

HOME, OTHER, LANDLINE = "602100200", "500600700", "221234567"
GERMANY, USA, JAMAICA, SATELLITE = "+4915123456789", "+12025550123", "+18762101234", "+870773111632"


@pytest.mark.parametrize(
    ("plan", "number", "eco", "full"),
    [
        ("abonament-500", OTHER, "0.08", "0.13"),
        ("abonament-2000", OTHER, "0.07", "0.12"),
        ("abonament-10000", LANDLINE, "0.06", "0.11"),
        ("abonament-80000", HOME, "0.055", "0.10"),
        ("abonament-500", GERMANY, "0.278", "0.278"),
        ("abonament-2000", USA, "0.270", "0.270"),
        ("abonament-10000", GERMANY, "0.262", "0.262"),
        ("abonament-80000", GERMANY, "0.254", "0.254"),
        ("miesieczny-1000", OTHER, "0.12", "0.12"),
        ("miesieczny-10000", LANDLINE, "0.12", "0.12"),
        ("miesieczny-1000", GERMANY, None, None),
        ("smsc", HOME, "0.15", "0.15"),
        ("smsc-mmsc", OTHER, "0.15", "0.15"),
        ("smsc", LANDLINE, "1.00", "1.00"),
        ("smsc", GERMANY, "1.59", "1.59"),
        ("smsc", USA, "1.99", "1.99"),
        ("smsc", JAMAICA, "3.69", "3.69"),
        ("smsc", SATELLITE, "3.69", "3.69"),
        ("mmsc", OTHER, None, None),
        ("mmsc", GERMANY, None, None),
        ("prepaid", OTHER, "0.16", "0.16"),
        ("prepaid", LANDLINE, None, None),
        ("prepaid", GERMANY, None, None),
    ],
)
def test_preset_prices(presets, plan, number, eco, full):
    tariff = load_tariff(Plan.objects.get(slug=plan), date(2027, 1, 1))
    prices = [tariff.price(service, parse(number).direction, 2) for service in ("sms_eco", "sms_full")]
    assert [price and price.cost for price in prices] == [rate and 2 * Decimal(rate) for rate in (eco, full)]


@pytest.mark.parametrize(
    ("terms", "rate", "parts", "express", "cost"),
    [
        (Terms(), "0.055", 3, False, "0.165"),
        (Terms(round_up_messages=True), "0.0711", 3, False, "0.22"),
        (Terms(express_surcharge=Decimal("0.05")), "0.055", 2, True, "0.21"),
        (Terms(express_multiplier=Decimal("1.5")), "0.15", 1, True, "0.23"),
        (Terms(express_multiplier=Decimal("1.5")), "0.15", 2, True, "0.45"),
    ],
)
def test_rounding(terms, rate, parts, express, cost):
    tariff = Tariff(terms, [Rate(0, "sms", Area(1), Decimal(rate))])
    assert tariff.price("sms_full", Direction("DE", "", "mobile"), parts, express).cost == Decimal(cost)


@pytest.mark.parametrize(
    ("plan", "service", "number", "units", "cost"),
    [
        ("abonament-500", "mms", OTHER, mms_units(100 * 1024), "0.55"),
        ("abonament-2000", "mms", OTHER, mms_units(101 * 1024), "1.00"),
        ("abonament-10000", "mms", OTHER, mms_units(201 * 1024), "1.35"),
        ("abonament-80000", "mms", LANDLINE, 1, None),
        ("abonament-80000", "mms", GERMANY, 1, None),
        ("abonament-500", "voice", LANDLINE, voice_units(18), "0.14"),
        ("abonament-2000", "voice", OTHER, voice_units(25), "0.40"),
        ("abonament-80000", "voice", "790100200", voice_units(60), "1.05"),
        ("mmsc", "mms", HOME, 3, "0.50"),
        ("smsc-mmsc", "mms", OTHER, 3, "1.70"),
        ("mmsc", "mms", GERMANY, 2, "3.18"),
        ("smsc", "mms", HOME, 1, None),
    ],
)
def test_mms_and_voice_prices(presets, plan, service, number, units, cost):
    price = load_tariff(Plan.objects.get(slug=plan), date(2027, 1, 1)).price(service, parse(number).direction, units)
    assert (price and price.cost) == (cost and Decimal(cost))


def test_a_contract_s_own_price_and_terms_bind_only_it(company):
    ours, theirs = company("abonament-500"), company("abonament-500")
    Price.objects.create(
        contract=ours.contract, service="sms", destination=Destination.objects.get(slug="poland"), amount="0.01"
    )
    Term.objects.create(contract=ours.contract, name="max_parts", value="10")
    assert ours.api.post("/sends/quote", to=[PHONE], text="a" * 1530).json()["cost"] == "0.10"
    assert theirs.api.post("/sends/quote", to=[PHONE], text="a").json()["cost"] == "0.08"
    assert "0.01" in ours.browser.get("/prices/").text


def test_each_message_is_billed_once_at_the_price_of_its_own_day(shop, time_machine):
    mobile = Destination.objects.get(slug="polish-mobile")
    offer = Offer.objects.get(slug="prepaid")
    Price.objects.create(offer=offer, service="sms", destination=mobile, amount="0.20", valid_from="2027-03-15")
    for hour in (22, 23):  # Either side of midnight in Warsaw.
        time_machine.move_to(datetime(2027, 3, 14, hour, 30, tzinfo=UTC))
        shop.send()
    Courier().deliver_all()
    assert [each["cost"] for each in shop.api.get("/messages").json()["results"]] == ["0.20", "0.16"]
    assert shop.money() == ("99.64", "0.00")
    assert_books_add_up()


def inline(prefix, *rows):
    cells = {f"{prefix}-{index}-{name}": value for index, row in enumerate(rows) for name, value in row.items()}
    return cells | {f"{prefix}-TOTAL_FORMS": len(rows), f"{prefix}-INITIAL_FORMS": 0}


def offer_form(staff, terms, prices):
    prefixes = [each.formset.prefix for each in staff.get("/admin/offers/offer/add/").context["inline_admin_formsets"]]
    dated = [[row | {"valid_from": "2020-01-01"} for row in rows] for rows in (terms, prices)]
    return (
        {"slug": "piata", "name": "Piąta"}
        | inline(prefixes[0], *dated[0])
        | inline(prefixes[1], *dated[1])
        | inline(prefixes[2])
    )


def test_staff_build_a_fifth_offer_in_admin(staff, company):
    price = {"service": "sms_eco", "destination": Destination.objects.get(slug="zone-1").id, "amount": "0.333"}
    form = offer_form(staff, [{"name": "round_up_messages", "value": "Tak"}], [price])
    assert staff.post("/admin/offers/offer/add/", form).status_code == 302
    Plan.objects.create(offer=Offer.objects.get(slug="piata"), slug="piaty", name="Piąty")
    answer = company("piaty").api.post("/sends/quote", to=[GERMANY, PHONE], text="Hi").json()
    assert (answer["cost"], answer["rejected"][0]["code"]) == ("0.34", "destination_not_priced")


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ([{"name": "max_parts", "value": "11"}], "less than or equal to 10"),
        ([{"name": "prepaid", "value": "może"}], "Type yes or no"),
        ([{"name": "prepaid", "value": "tak"}, {"name": "prepaid", "value": "nie"}], "Two rows"),
    ],
)
def test_admin_refuses_a_bad_term(staff, terms, message):
    assert message in staff.post("/admin/offers/offer/add/", offer_form(staff, terms, [])).text
