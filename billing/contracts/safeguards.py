"""What staff may change in the price list while live contracts rest on it.

Every addition, edit and deletion in admin is a `Change`, which `check` allows or refuses. `amendments` then tells
the customers. A further rule is one more function in `RULES`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Model, QuerySet
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.contracts import versions
from billing.contracts.deadlines import DAY
from billing.contracts.dependants import accepted_by, resting_on
from billing.contracts.invoiced_days import invoiced_under
from billing.contracts.models import Contract
from billing.dates import Span
from billing.offers.models import Destination, Offer, Plan, Price, Promotion, Term, Version
from billing.offers.products import Product, ProductPrice
from panel.errors import Refusal

# Fields that only name, describe or advertise a row. No contract rests on them.
LABELS = {"slug", "name", "english_name", "is_public", "summary"}
MOST_NAMED = 10  # Of the contracts that a refusal lists.


@dataclass(frozen=True)
class Change:
    """A row as it is stored and as it is to be. `before` is None for an addition, and `after` for a deletion."""

    before: Any
    after: Any

    @classmethod
    def saving(cls, row: Model) -> "Change":
        """Describe what saving a new or edited row would do."""
        return cls(type(row)._base_manager.filter(pk=row.pk).first(), row)

    @classmethod
    def deleting(cls, row: Model) -> "Change":
        """Describe the deletion of a row."""
        return cls(type(row)._base_manager.get(pk=row.pk), None)

    @property
    def rows(self) -> list[Any]:
        """The stored row and the new one, or whichever of them exists."""
        return [row for row in (self.before, self.after) if row is not None]

    @property
    def fields(self) -> set[str]:
        """The names of the fields that change. In an addition or a deletion, all do."""
        fields = self.rows[0]._meta.concrete_fields
        if self.before is None or self.after is None:
            return {field.name for field in fields}
        return {field.name for field in fields if _value(self.before, field) != _value(self.after, field)}


def _value(row: Model, field: Any) -> object:
    value = getattr(row, field.attname)
    return set(value) if isinstance(value, list) else value


def check(change: Change) -> None:
    """Raise Refusal unless the change is allowed."""
    if not change.fields:
        return
    for models, rule in RULES:
        if isinstance(change.rows[0], models):
            rule(change)


def _check_definition(change: Change) -> None:
    """An offer, a plan, a destination or a product has no dates, so it stays as it is while it is relied on."""
    if change.before and change.fields - LABELS:
        advice = _("Only its names can change. For anything else add a new one, and bring it in with due notice.")
        _refuse_if_any(resting_on(change.before), advice if change.after else "")


def _check_dated_row(change: Change) -> None:
    """A term or a price changes only from today on. One that is shared also needs a version, and due notice."""
    row = change.rows[0]
    contracts = resting_on(row)
    if not contracts.exists() or is_new_on_sale(change):
        return
    if change.before and change.before.valid_from < timezone.localdate():
        advice = _("“%(row)s” is in force, and stays as it is. Add a row that replaces it from a later day.")
        _refuse_if_any(contracts, advice % {"row": change.before})
    if row.contract_id:
        _check_individual_day(change)
        return
    offer = versions.offer_of(row)
    for day in sorted({each.valid_from for each in change.rows}):
        _check_shared_day(change, offer, day)


def _check_individual_day(change: Change) -> None:
    """Until its first month is closed, a contract can get terms from an earlier day, as one that is brought in must."""
    row = change.after
    if row and row.valid_from < timezone.localdate() and row.contract.closings.exists():
        raise Refusal("backdated", _("Individual terms and prices can start today at the earliest."))


def _check_shared_day(change: Change, offer: Offer, day: date) -> None:
    version = offer.versions.filter(starts_on=day).first()
    earliest = versions.earliest_start(offer)
    if version and version.announced_on and timezone.localdate() < day < earliest:
        if not _asks_no_more(change):
            message = _(
                "That gives customers too little notice. You can still lower an announced price, or remove it. For "
                "anything else, first postpone its version to %(day)s or later."
            )
            raise Refusal("notice_too_short", message % {"day": date_format(earliest)})
        return
    versions.check_notice(offer, day)
    if version is None and earliest > timezone.localdate():  # Where no notice is owed, `amendments` adds the version.
        message = _(
            "First add a version of terms and prices that starts on that day. Announce it once its rows are in."
        )
        raise Refusal("no_version", message)


def _asks_no_more(change: Change) -> bool:
    """Tell whether a change removes a row that has not started, or only lowers its price or fee."""
    before, after = change.before, change.after
    if after is None:
        return True
    if change.fields == {"amount"}:
        return None not in (before.amount, after.amount) and after.amount < before.amount
    return change.fields == {"value"} and after.name.endswith("_fee") and Decimal(after.value) < Decimal(before.value)


def is_new_on_sale(change: Change) -> bool:
    """Tell whether a change is to the first shared price of a product that binds nobody until they order it.

    One that comes with the plan is billed unasked, and one that switches a feature on sets that feature's price.
    """
    row = change.rows[0]
    if not isinstance(row, ProductPrice) or row.contract_id:
        return False
    if change.before and change.before.valid_from < timezone.localdate():
        return False
    for each in change.rows:
        other_prices = ProductPrice.objects.filter(product=each.product).exclude(pk=each.pk)
        is_ordered = Contract.unscoped.filter(orders__product=each.product).exists()
        is_optional = each.product.billing != Product.Billing.AHEAD and not each.product.feature
        if not is_optional or is_ordered or other_prices.exists():
            return False
    return True


def _check_version(change: Change) -> None:
    """A version can be mended or withdrawn until it starts, and afterwards only if it binds nobody."""
    before, after = change.before, change.after
    if before is None:
        versions.check_notice(after.offer, after.starts_on)
        return
    if not change.fields - LABELS:
        return
    if before.starts_on <= timezone.localdate():
        advice = _("This version has started, and stays as it is. Add a new one.")
        _refuse_if_any(accepted_by(before), advice)
        if change.fields - LABELS - {"text", "licence"} or before.starts_on < versions.earliest_start(before.offer):
            _refuse_if_any(resting_on(before), advice)
        if after and "starts_on" in change.fields:
            versions.check_notice(after.offer, after.starts_on)
    elif after:
        _check_coming_version(change)


def _check_coming_version(change: Change) -> None:
    before, after = change.before, change.after
    if before.announced_on and after.starts_on < before.starts_on:
        raise Refusal("announced", _("An announced version can be postponed, but not brought forward."))
    if after.starts_on != before.starts_on and any(versions.rows_from(before.offer, after.starts_on)):
        raise Refusal("day_taken", _("Other terms or prices of this offer start on that day. Choose another."))
    is_reworded = before.announced_on and change.fields - LABELS - {"starts_on"}
    if is_reworded or after.starts_on < before.starts_on:
        versions.check_notice(after.offer, after.starts_on)


def _check_promotion(change: Change) -> None:
    """A promotion that has started can only be extended, or cut short with due notice."""
    before, after = change.before, change.after
    today = timezone.localdate()
    if before is None or before.starts_on > today or not change.fields - LABELS:
        return
    contracts = resting_on(before)
    if change.fields - LABELS != {"ends_on"}:
        _refuse_if_any(contracts, _("This promotion has started, so only its name and its last day can change."))
    elif after.ends_on < before.ends_on:
        offers = Offer.objects.filter(id__in=contracts.values("plan__offer"))
        earliest = max([today, *(versions.earliest_start(offer) - DAY for offer in offers)])
        if after.ends_on < earliest:
            advice = _("That gives customers too little notice. The last day can be %(day)s at the earliest.")
            _refuse_if_any(contracts, advice % {"day": date_format(min(earliest, before.ends_on))})


def _check_not_invoiced(change: Change) -> None:
    """No term, price or promotion changes for days that are invoiced, even once the contract has ended."""
    if not change.fields - LABELS or is_new_on_sale(change):
        return
    advice = _("This would change days that have been invoiced. Choose a later day, or correct the invoice.")
    for row, days in _days_reached(change):
        _refuse_if_any(invoiced_under(row, days), advice)


def _days_reached(change: Change) -> list[tuple[Any, Span]]:
    """List the stored and the new row with the days on which each applies. A moved last day reaches only the gap."""
    if not isinstance(change.rows[0], Promotion):
        return [(row, Span(row.valid_from, date.max)) for row in change.rows]
    if change.fields - LABELS == {"ends_on"}:
        earlier, later = sorted(row.ends_on for row in change.rows)
        return [(change.after, Span(earlier + DAY, later))]
    return [(row, Span(row.starts_on, row.ends_on)) for row in change.rows]


def _refuse_if_any(contracts: QuerySet[Contract], advice: str) -> None:
    count = contracts.count()
    if not count:
        return
    named = [f"{contract.number} ({contract.customer})" for contract in contracts[:MOST_NAMED]]
    if count > MOST_NAMED:
        named.append("…")
    resting = _("Contracts that rest on it (%(count)d): %(contracts)s") % {
        "count": count,
        "contracts": ", ".join(named),
    }
    raise Refusal("contracts_rest_on_it", f"{advice} {resting}".strip(), status=409)


RULES: list[tuple[tuple[type[Model], ...], Callable[[Change], None]]] = [
    ((Offer, Plan, Destination, Product), _check_definition),
    ((Term, Price, ProductPrice), _check_dated_row),
    ((Version,), _check_version),
    ((Promotion,), _check_promotion),
    ((Term, Price, ProductPrice, Promotion), _check_not_invoiced),
]
