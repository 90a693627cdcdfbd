"""A contract's terms in plain words, for its page, its PDF and the public price page."""

from decimal import Decimal
from typing import Any

from django.utils import timezone
from django.utils.formats import date_format, number_format
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.dates import Span
from billing.offers.models import Ground, Offer
from billing.offers.promotions import promotions_in
from billing.offers.terms import Terms
from panel import money


def clauses(terms: Terms, offer: Offer) -> list[tuple[str, list[str]]]:
    """Put the terms into sentences, and return each section's title with the sentences that apply."""
    values = {name: _shown(name, value) for name, value in vars(terms).items()}
    grounds = "; ".join(str(Ground(ground).label).lower() for ground in offer.grounds or Ground.values)
    tiers = "; ".join(
        f"< {number_format(bound)}%: {number_format(percent)}%" for bound, percent in terms.availability_tiers
    )
    values |= {"grounds": grounds, "tiers": tiers}
    sections = [
        (_("Payment"), _payment(terms)),
        (_("Term and notice"), _term(terms)),
        (_("Changes"), _changes(terms)),
        (_("Outages and complaints"), _claims(terms)),
    ]
    return [(title, [text % values for applies, text in rules if applies]) for title, rules in sections]


def limits(terms: Terms) -> list[tuple[str, str]]:
    """List what a plan allows and what it does not, each as a label and its value."""

    def answer(is_included: bool) -> str:
        return _("yes") if is_included else _("no")

    rows = [
        (_("Most parts in an SMS"), str(terms.max_parts)),
        (_("Further users"), answer(terms.further_users)),
        (_("Personalised SMS"), answer(terms.personalisation)),
    ]
    # These two are named only where a plan departs from the usual.
    if not terms.email_sending:
        rows.append((_("Email to contacts"), answer(False)))
    if terms.direct_access:
        rows.append((_("Access over SMPP and MM7"), answer(True)))
    return rows


def limits_section(terms: Terms) -> tuple[str, list[str]]:
    """Return `limits` as a section like those of `clauses`."""
    return _("What the plan allows"), [f"{label}: {value}." for label, value in limits(terms)]


def promotions_section(contract: Contract) -> list[tuple[str, list[str]]]:
    """Return a section that names the promotions running today on the contract's plan, or none if there are none."""
    today = timezone.localdate()
    lines = [
        _("%(promotion)s: a discount on the monthly price until %(day)s.")
        % {"promotion": promotion, "day": date_format(promotion.ends_on)}
        for promotion in promotions_in(Span(today, today), contract.id).filter(plan=contract.plan)
    ]
    return [(_("Promotion"), lines)] if lines else []


def _shown(name: str, value: Any) -> str:
    if name.endswith("_fee"):
        return money.display_sum(value)
    if isinstance(value, Decimal):
        return number_format(value)
    return str(value)


def _payment(terms: Terms) -> list[tuple[object, str]]:
    return [
        (terms.activation_fee, _("Activation costs %(activation_fee)s net.")),
        (terms.monthly_fee, _("The monthly fee is %(monthly_fee)s net. A part month costs in proportion to its days.")),
        (
            terms.fee_is_allowance,
            _("You can spend the whole fee on messages. What is unused lapses; what exceeds it is added."),
        ),
        (terms.prepaid, _("You pay in advance, by topping up the balance or buying a package.")),
        (terms.due_day, _("A month's invoice is due on day %(due_day)s of the next.")),
        (not (terms.prepaid or terms.due_day), _("An invoice is due in %(payment_days)s days.")),
        (True, _("A message is charged when the carrier accepts it, delivered or not. VAT is added to all prices.")),
        (
            terms.restrict_after_days,
            _("With a debt over %(restrict_after_days)s days old we may restrict sending. Fees go on."),
        ),
        (terms.restrict_after_days and terms.reminder_fee, _("A reminder of such a debt may cost %(reminder_fee)s.")),
        (terms.restrict_after_days and terms.demand_fee, _("A lawyer's demand may cost %(demand_fee)s.")),
        (
            terms.network_share,
            _("If one network takes over %(network_share)s%% of your SMS, we may change your rates."),
        ),
    ]


def _term(terms: Terms) -> list[tuple[object, str]]:
    fixed = terms.term_months
    return [
        (not fixed, _("The contract is for an indefinite time, unless we agree on a fixed term.")),
        (fixed, _("The contract is for %(term_months)s months from activation.")),
        (fixed and not terms.renewal_months, _("After that it becomes indefinite.")),
        (fixed and terms.renewal_months, _("After that it renews for %(renewal_months)s months at a time.")),
        (fixed and terms.may_decline, _("You can decline renewal up to %(decline_days)s days before the last day.")),
        (terms.notice_to_month_end, _("Notice on an indefinite contract ends it with the next calendar month.")),
        (
            not terms.notice_to_month_end,
            _("Either side may end an indefinite contract with %(notice_days)s days' notice."),
        ),
        (
            terms.notice_months_once_fixed,
            _("If it was once for a fixed term, the notice is %(notice_months_once_fixed)s months."),
        ),
        (terms.written_statements, _("A statement needs a signed document, and counts from the day we receive it.")),
        (True, _("We may terminate at once for: %(grounds)s.")),
        (
            terms.early_end_penalty,
            _(
                "In a fixed term we may then charge the remaining fees and take back discounts, unless we lost our "
                "licence."
            ),
        ),
        (
            terms.leaving_days,
            _("You may leave at once if we do not mend a gross breach within %(leaving_days)s days of your warning."),
        ),
    ]


def _changes(terms: Terms) -> list[tuple[object, str]]:
    return [
        (
            True,
            _(
                "A dearer plan can start from the next month. A cheaper one needs an indefinite contract. Both are "
                "free."
            ),
        ),
        (
            terms.change_notice_months,
            _("We announce new terms or prices at least %(change_notice_months)s whole month(s) ahead."),
        ),
        (terms.change_notice_days, _("We announce new terms or prices at least %(change_notice_days)s days ahead.")),
        (
            terms.objection_days_after,
            _("You may then give notice within %(objection_days_after)s days. Silence accepts them."),
        ),
        (
            terms.objection_days_before,
            _(
                "An objection up to %(objection_days_before)s days before they start ends the contract, on the old "
                "terms."
            ),
        ),
        (terms.law_bars_objection, _("You cannot object to a change that the law forces.")),
    ]


def _claims(terms: Terms) -> list[tuple[object, str]]:
    return [
        (terms.planned_work_hours, _("We announce planned work %(planned_work_hours)s hours ahead.")),
        (
            terms.long_outage_hours,
            _("An outage of over %(long_outage_hours)s hours refunds 1/30 of the fee for each day it touches."),
        ),
        (
            terms.repair_hours,
            _(
                "We repair a fault within %(repair_hours)s hours. Each started hour beyond refunds "
                "%(late_hour_percent)s%% of the package fee."
            ),
        ),
        (
            terms.availability_refunds,
            _("If a year's availability is too low, we refund a share of the average fee (%(tiers)s)."),
        ),
        (terms.repair_hours or terms.availability_refunds, _("Claim such a refund by the end of the next month.")),
        (True, _("You can complain within %(complaint_months)s month(s). We answer in %(answer_days)s days.")),
        (terms.appeal_days, _("You can appeal within %(appeal_days)s days.")),
    ]
