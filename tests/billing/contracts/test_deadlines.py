from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billing.contracts.deadlines import DAY, earliest_change, end_after_statement, last_day_of_term, last_day_to_decline
from billing.dates import Span, month_of
from billing.offers.terms import Terms

A = Terms(term_months=12, notice_to_month_end=True, change_notice_months=1)
B = Terms(may_decline=False, notice_months_once_fixed=2, change_notice_days=30)
day = date.fromisoformat
month_ends = st.builds(
    lambda some, back: month_of(some).last - back * DAY,
    st.dates(date(2024, 1, 1), date(2104, 1, 1)),
    st.integers(-1, 3),
)
days = month_ends | st.dates(date(2024, 1, 1), date(2104, 1, 1))


def test_the_last_day_is_the_day_before_the_anniversary():
    assert last_day_of_term(day("2026-03-15"), 12) == day("2027-03-14")
    assert last_day_to_decline(day("2027-03-14"), A) == day("2027-02-12")
    assert last_day_of_term(day("2028-02-29"), 12) == day("2029-02-28")


@pytest.mark.parametrize(
    ("terms", "given_on", "fixed_until", "last"),
    [
        (A, "2027-02-12", "2027-03-14", "2027-03-14"),
        (A, "2027-02-13", "2027-03-14", "2027-04-30"),
        (A, "2027-05-01", "2027-03-14", "2027-06-30"),
        (A, "2027-05-31", "2027-03-14", "2027-06-30"),
        (B, "2027-05-12", None, "2027-06-11"),
        (B, "2027-05-12", "2027-03-14", "2027-07-12"),
        (B, "2027-01-12", "2027-03-14", "2027-05-15"),
        (Terms(renewal_months=6), "2027-03-01", "2027-03-14", "2027-09-14"),
    ],
)
def test_the_end_that_a_statement_gives(terms, given_on, fixed_until, last):
    assert end_after_statement(day(given_on), terms, fixed_until and day(fixed_until)) == day(last)


@given(days, st.integers(1, 36))
def test_a_term_has_its_months_to_the_day(first, months):
    after = last_day_of_term(first, months) + DAY
    passed = (after.year - first.year) * 12 + after.month - first.month
    if after.day == first.day:
        assert passed == months
    else:
        assert (after.day, passed) == (1, months + 1)
        assert (after - DAY).day < first.day


@given(days, st.integers(-400, 400), st.sampled_from([A, B, Terms(), Terms(renewal_months=12)]))
def test_a_later_statement_never_ends_a_contract_sooner(given_on, offset, terms):
    fixed_until = given_on + (abs(offset) + 1 if terms.renewal_months else offset) * DAY
    last = end_after_statement(given_on, terms, fixed_until)
    assert max(given_on, fixed_until) <= last <= end_after_statement(given_on + DAY, terms, fixed_until)


@given(days)
def test_exactly_one_whole_month_lies_between_an_announcement_and_its_start(announced):
    between = Span(announced + DAY, earliest_change(announced, A) - DAY).months()
    assert [each for each in between if each == month_of(each.first)] == between[-1:]
