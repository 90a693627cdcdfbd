"""The dates of a contract, as pure functions of its terms. None of them moves for a holiday."""

from datetime import date, timedelta

from billing.dates import add_months, month_of
from billing.offers.terms import Terms

CONCLUDED_WITHIN = timedelta(days=30)
DAY = timedelta(days=1)


def last_day_of_term(first: date, months: int) -> date:
    """Return the last day of a term of so many months: the day before the anniversary of `first`.

    Where the month has no such anniversary, it is that month's last day. So a month from 15 January ends on 14
    February, and one from 31 January ends with February.
    """
    anniversary = add_months(first, months)
    return anniversary - DAY if anniversary.day == first.day else anniversary


def last_day_to_decline(fixed_until: date, terms: Terms) -> date | None:
    """Return the last day on which the customer may decline renewal, or None if they have no such right."""
    if terms.may_decline or terms.renewal_months:  # A contract that renews could otherwise never be ended.
        return fixed_until - timedelta(days=terms.decline_days)
    return None


def end_of_notice(given: date, terms: Terms, was_fixed: bool) -> date:
    """Return the last day of an indefinite contract on which notice is given on that day."""
    if terms.notice_to_month_end:
        return month_of(add_months(given, 1)).last
    if was_fixed and terms.notice_months_once_fixed:
        return add_months(given, terms.notice_months_once_fixed)
    return given + timedelta(days=terms.notice_days)


def end_after_statement(given: date, terms: Terms, fixed_until: date | None) -> date:
    """Return the contract's last day after a notice, or a refusal to renew, that is given on that day.

    `fixed_until` is the last day of the latest fixed term, which may be over.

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
    """Return the first day on which new terms or prices may start, if they are announced on that day.

    Months of notice are whole calendar months: with one, a change announced on 10 March can start on 1 May.
    """
    months = terms.change_notice_months
    after_months = add_months(announced.replace(day=1), months + 1) if months else announced
    return max(after_months, announced + timedelta(days=terms.change_notice_days))


def last_day_to_object(announced: date, starts: date, terms: Terms, by_law: bool) -> date | None:
    """Return the last day to object to an announced change, or None if there is no such right."""
    if by_law and terms.law_bars_objection:
        return None
    if terms.objection_days_after:
        return announced + timedelta(days=terms.objection_days_after)
    return starts - timedelta(days=terms.objection_days_before) if terms.objection_days_before else None


def end_after_objection(given: date, terms: Terms, fixed_until: date | None) -> date:
    """Return the contract's last day after an objection to new terms that is given on that day."""
    if fixed_until and given <= fixed_until and terms.objection_fixed_days:
        return given + timedelta(days=terms.objection_fixed_days)
    return end_of_notice(given, terms, was_fixed=fixed_until is not None)


def months_of_term(first: date, last: date | None) -> int:
    """Return the months of a fixed term with these days, or 0 if it has no last day."""
    months = 0
    while last and last_day_of_term(first, months + 1) <= last:
        months += 1
    return months
