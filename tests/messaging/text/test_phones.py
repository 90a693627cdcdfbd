import phonenumbers
import pytest
from hypothesis import given
from hypothesis import strategies as st
from phonenumbers import carrier

from messaging.text import names, phones
from panel.errors import Refusal


@pytest.mark.parametrize(
    "typed",
    [
        *("500600700", "500 600 700", "+48 500-600-700", "0048500600700", "48500600700", "(+48) 500 600 700"),
        *("0500600700", "'500600700", "500600700.0", "500.600.700", "\u202a+48\xa0500\xa0600\xa0700\u202c"),
    ],
)
def test_numbers_are_read_as_people_type_them(typed):
    assert phones.parse(typed).e164 == "+48500600700"


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("", "invalid_number"),
        ("abc", "invalid_number"),
        ("50060070", "invalid_number"),
        ("5006007001", "invalid_number"),
        ("+485006007001", "invalid_number"),
        ("5" * 1000, "invalid_number"),
        ("4.86E+10", "scientific_notation"),
        ("4,86E+10", "scientific_notation"),
        ("112", "short_number"),
        ("7155", "short_number"),
        ("+4892525", "short_number"),
        ("701234567", "premium_number"),
        ("+44 901 234 5678", "premium_number"),
        ("800123456", "special_number"),
    ],
)
def test_a_bad_number_is_refused_with_its_cause(typed, code):
    with pytest.raises(phones.BadNumber, match=code):
        phones.parse(typed)


@pytest.mark.parametrize(
    ("typed", "direction"),
    [
        ("500600700", ("PL", "orange", "mobile")),
        ("602100200", ("PL", "t-mobile", "mobile")),
        ("601100200", ("PL", "plus", "mobile")),
        ("790100200", ("PL", "play", "mobile")),
        ("221234567", ("PL", "", "landline")),
        ("481234567", ("PL", "", "landline")),
        ("+4915123456789", ("DE", "", "mobile")),
        ("+18762101234", ("JM", "", "mobile")),
        ("+870773111632", ("001", "", "mobile")),
    ],
)
def test_the_direction_follows_the_number(typed, direction):
    assert phones.parse(typed).direction == direction


def test_the_country_code_can_be_demanded():
    assert phones.parse("48500600700", add_country_code=False).e164 == "+48500600700"
    with pytest.raises(phones.BadNumber, match="missing_country_code"):
        phones.parse("500600700", add_country_code=False)


@given(st.integers(450_000_000, 899_999_999))
def test_the_fast_path_agrees_with_the_library(national):
    parsed = phonenumbers.parse(f"+48{national}")
    try:
        direction = phones.parse(str(national)).direction
    except phones.BadNumber:
        direction = None
    is_mobile = phonenumbers.number_type(parsed) == phonenumbers.PhoneNumberType.MOBILE
    assert bool(direction and direction.line == "mobile") == is_mobile
    if is_mobile and direction.network != "other":
        assert carrier.name_for_number(parsed, "en").lower() == direction.network


@given(st.text() | st.text("0123456789+ -.,eE()²٣"))
def test_any_input_gives_a_number_or_a_cause(typed):
    try:
        assert phones.parse(typed).e164[1:].isdecimal()
    except phones.BadNumber as error:
        assert error.reason.label


def test_a_pasted_list_is_split_however_it_is_separated():
    pasted = "500 600 700\r\n+48 600 100 200;601100200,602100200\t603100200 604100200\n\n4,86E+10\n605100200,0\n"
    assert phones.split_list(pasted) == [
        *("500 600 700", "+48 600 100 200", "601100200", "602100200", "603100200", "604100200"),
        *("4,86E+10", "605100200,0"),
    ]


@pytest.mark.parametrize(
    ("typed", "cleaned"), [(" Moj  Sklep ", "Moj Sklep"), ("a-b.pl", "a-b.pl"), ("500 600 700", "+48500600700")]
)
def test_a_sender_is_a_name_or_a_number(typed, cleaned):
    assert names.clean_sender(typed) == cleaned


@pytest.mark.parametrize("typed", ["", "Dwanascie123", "Żabka", "A&B", "7155", "701234567", "..."])
def test_other_senders_are_refused(typed):
    with pytest.raises(Refusal):
        names.clean_sender(typed)


@pytest.mark.parametrize(
    ("name", "reserved", "alike"),
    [
        ("P0LlCJA", "Policja", True),
        ("Info Orange", "Orange", True),
        ("0rrange", "Orange", True),
        ("ZUS-info", "ZUS", True),
        ("eZUS", "ZUS", True),
        ("Z.U.S", "ZUS", True),
        ("Marketing", "ING", False),
        ("Polisa", "Policja", False),
    ],
)
def test_look_alikes_of_reserved_names(name, reserved, alike):
    assert names.imitates(name, reserved) == alike
