"""The dates of a contract, as pure functions of its terms. None of them moves for a holiday."""

from datetime import date, timedelta

from billing.dates import add_months, month_of
from billing.offers.terms import Terms

CONCLUDED_WITHIN = timedelta(days=30)
DAY = timedelta(days=1)


def last_day_of_term(first: date, months: int) -> date:
    """The day before the anniversary. Where the month has no such anniversary, its last day."""
    anniversary = add_months(first, months)
    return anniversary - DAY if anniversary.day == first.day else anniversary


def last_day_to_decline(fixed_until: date, terms: Terms) -> date | None:
    may = terms.may_decline or terms.renewal_months  # Or it could never be ended.
    return fixed_until - timedelta(days=terms.decline_days) if may else None


def end_of_notice(given: date, terms: Terms, was_fixed: bool) -> date:
    if terms.notice_to_month_end:
        return month_of(add_months(given, 1)).last
    if was_fixed and terms.notice_months_once_fixed:
        return add_months(given, terms.notice_months_once_fixed)
    return given + timedelta(days=terms.notice_days)


def end_after_statement(given: date, terms: Terms, fixed_until: date | None) -> date:
    """`fixed_until` is the last day of the latest fixed term, which may be over.

    A statement that is too late to stop a renewal counts as given on the first day after it.
    """
    if fixed_until is None or given > fixed_until:
        return end_of_notice(given, terms, was_fixed=fixed_until is not None)
    if given <= (last_day_to_decline(fixed_until, terms) or date.min):
        return fixed_until
    if terms.renewal_months:
        return last_day_of_term(fixed_until + DAY, terms.renewal_months)
    return end_of_notice(fixed_until + DAY, terms, was_fixed=True)


def earliest_change(announced: date, terms: Terms) -> date:
    """The first day on which new terms or prices may start."""
    months = terms.change_notice_months
    after_months = add_months(announced.replace(day=1), months + 1) if months else announced
    return max(after_months, announced + timedelta(days=terms.change_notice_days))


def last_day_to_object(announced: date, starts: date, terms: Terms, by_law: bool) -> date | None:
    if by_law and terms.law_bars_objection:
        return None
    if terms.objection_days_after:
        return announced + timedelta(days=terms.objection_days_after)
    return starts - timedelta(days=terms.objection_days_before) if terms.objection_days_before else None


def end_after_objection(given: date, terms: Terms, fixed_until: date | None) -> date:
    if fixed_until and given <= fixed_until and terms.objection_fixed_days:
        return given + timedelta(days=terms.objection_fixed_days)
    return end_of_notice(given, terms, was_fixed=fixed_until is not None)
