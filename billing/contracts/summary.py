"""What binds a customer today, and until when. The page, the API and the admin all show this."""

from dataclasses import dataclass
from datetime import date

from django.utils import timezone

from billing.contracts import deadlines, endings, lifecycle
from billing.contracts.models import Contract
from billing.offers.terms import Terms


@dataclass(frozen=True)
class Summary:
    contract: Contract
    terms: Terms
    term: str
    fixed_term_ends: date | None
    non_renewal_deadline: date | None
    ends_if_notice_today: date | None

    @property
    def may_still_decline(self) -> bool:
        return timezone.localdate() <= (self.non_renewal_deadline or date.min)


def summary_of(contract: Contract) -> Summary:
    lifecycle.catch_up(contract)
    today = timezone.localdate()
    terms = contract.terms()
    in_force = contract.status in lifecycle.IN_FORCE
    last = contract.fixed_until if contract.is_fixed_on(min(today, contract.ends_on or today)) else None
    return Summary(
        contract,
        terms,
        "fixed" if last or (contract.activated_on is None and terms.term_months) else "indefinite",
        last,
        deadlines.last_day_to_decline(last, terms) if last and in_force else None,
        min(endings.end_if_notice(contract, today), contract.ends_on or date.max) if in_force else None,
    )
