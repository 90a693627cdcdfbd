"""What binds a customer today, and until when. The page, the API and the admin all show this."""

from dataclasses import dataclass
from datetime import date

from django.utils import timezone

from billing.contracts import deadlines, endings, lifecycle
from billing.contracts.models import Contract
from billing.offers.terms import Terms


@dataclass(frozen=True)
class Summary:
    """A contract's terms and coming dates, as of today. `term` is "fixed" or "indefinite"."""

    contract: Contract
    terms: Terms
    term: str
    fixed_term_ends: date | None
    non_renewal_deadline: date | None
    ends_if_notice_today: date | None

    @property
    def may_still_decline(self) -> bool:
        """Whether a statement made today would stop the renewal."""
        return timezone.localdate() <= (self.non_renewal_deadline or date.min)


def summary_of(contract: Contract) -> Summary:
    """Bring the contract up to today, and work out its dates."""
    lifecycle.catch_up(contract)
    today = timezone.localdate()
    terms = contract.terms()
    in_force = contract.status in lifecycle.IN_FORCE
    fixed_until = contract.fixed_until if contract.is_fixed_on(min(today, contract.ends_on or today)) else None
    will_be_fixed = contract.activated_on is None and terms.term_months
    ends_if_notice = None
    if in_force:
        ends_if_notice = min(endings.end_if_notice(contract, today), contract.ends_on or date.max)
    return Summary(
        contract=contract,
        terms=terms,
        term="fixed" if fixed_until or will_be_fixed else "indefinite",
        fixed_term_ends=fixed_until,
        non_renewal_deadline=deadlines.last_day_to_decline(fixed_until, terms) if fixed_until and in_force else None,
        ends_if_notice_today=ends_if_notice,
    )
