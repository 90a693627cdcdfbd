from decimal import Decimal

import pytest
from django.template import Context, Template
from django.utils import translation


@pytest.mark.parametrize(
    ("amount", "as_sum", "as_rate"),
    [
        ("7.742", "7,74 zł", "7,742 zł"),
        ("0.0550", "0,06 zł", "0,055 zł"),
        ("-0.004", "0,00 zł", "-0,004 zł"),
        ("12345.5", "12 345,50 zł", "12 345,50 zł"),
    ],
)
def test_a_sum_has_two_decimals_and_a_rate_keeps_its_own(amount, as_sum, as_rate):
    with translation.override("pl"):
        shown = Template("{{ amount|money }};{{ amount|rate }}").render(Context({"amount": Decimal(amount)}))
    assert shown.replace("\xa0", " ").split(";") == [as_sum, as_rate]
