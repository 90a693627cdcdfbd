"""Finding the days of a contract that are billed twice, after its end, or never. Each sentence says how to mend it."""

import functools
from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal

from django.db.models import Count

from billing.contracts import penalties
from billing.contracts.models import Contract, Event
from billing.dates import Span
from billing.invoices import reissuing
from billing.invoices.lines import InvoiceLine, LineKind
from billing.invoices.models import Document
from billing.invoices.revising import net_of, nets_by_subject
from billing.offers.models import Term
from billing.offers.products import Product
from billing.offers.tariffs import load_terms
from billing.packages.models import Order
from billing.periods import invoiced, restating
from billing.periods.draft import closed_drafts
from billing.periods.invoiced import AFTER, AHEAD
from panel import money


def differences() -> Iterator[str]:
    """Yield a sentence for each month, and each charge for ending early, that does not fit its contract's days."""
    with_own_fee = set(Term.objects.filter(name="monthly_fee").values_list("contract", flat=True))
    terms_of = functools.cache(load_terms)

    def fee_on(contract: Contract, day: date) -> Decimal:
        own_id = contract.id if contract.id in with_own_fee else None  # So that most contracts share one answer.
        return terms_of(contract.plan_on(day), day, own_id, contract.frozen_on).monthly_fee

    for contract in Contract.unscoped.exclude(activated_on=None).select_related("plan", "customer").order_by("id"):
        yield from _months(contract, fee_on)
    for contract in Contract.unscoped.filter(events__kind=Event.Kind.TERMINATED).distinct().order_by("id"):
        yield from _charges_for_ending(contract)
    recurring = [Product.Billing.MONTHLY, Product.Billing.BY_DAYS]
    extras = Order.unscoped.filter(product__units=0, product__billing__in=recurring).exclude(starts_on=None)
    repeated = extras.values("contract", "product").annotate(orders=Count("id")).filter(orders__gt=1)
    for row in repeated.order_by("contract", "product"):
        yield from _repeated_extra(Contract.unscoped.get(id=row["contract"]), row["product"])


def _months(contract: Contract, fee_on: Callable[[Contract, date], Decimal]) -> Iterator[str]:
    # Read before the invoices, so that a month which is being closed meanwhile does not seem to lack one.
    closed = list(contract.closings.order_by("period").values_list("period", flat=True))
    documents = Document.objects.of(contract.customer_id).filter(kind=Document.Kind.CORRECTION)
    corrected = set(documents.values_list("refers_to", flat=True))
    fee_lines: dict[date, list[InvoiceLine]] = {}
    for series in (AFTER, AHEAD):
        for period, first in invoiced.invoices_of(contract, series).items():
            invoice = first
            if first.id in corrected:
                invoice = reissuing.standing_invoice(first)
                yield from _replacements(contract, period, first)
            elif _covers_just_the_contract_s_days(contract, period, first):
                if series == AFTER:
                    fee_lines[period] = first.lines
                continue
            lines = invoiced.lines_of(contract, invoice)
            if series == AFTER:
                fee_lines[period] = lines
            if any(_is_beyond_the_contract(contract, period, line) for line in lines):
                problem = f"{invoice} bills days after the contract's last day, {contract.ends_on}"
                yield _sentence(contract, period, problem, _recalculate(contract, period))
    for period in closed:
        days = contract.active_days(period)
        if days and not _bills(fee_lines.get(period, []), days) and days.share_of(fee_on(contract, days.first)):
            problem = f"it is closed, but the fee from {days.first} to {days.last} is not billed in full"
            yield _sentence(contract, period, problem, _recalculate(contract, period))


def _bills(lines: list[InvoiceLine], days: Span) -> bool:
    """Tell whether a fee among the lines covers these days, even a waived one. A line with no kind may be that fee."""
    return any(line.kind is None or (line.days and line.days.within(*days) == days) for line in lines)


def _covers_just_the_contract_s_days(contract: Contract, period: date, invoice: Document) -> bool:
    return contract.active_days(period) == (invoice.period_from, invoice.period_to)


def _is_beyond_the_contract(contract: Contract, period: date, line: InvoiceLine) -> bool:
    """Tell whether a line asks for more than the contract's days cost. Staff may have corrected it by hand."""
    if not (line.days and line.net):
        return False
    days = contract.active_days(period)
    if days is None:
        return True
    if line.kind != LineKind.FEE or days.days >= line.days.days:  # A part month pays for a whole package.
        return False
    return line.net > (line.full_net or line.net) * days.days / line.days.days + money.GROSZ


def _replacements(contract: Contract, period: date, invoice: Document) -> Iterator[str]:
    """Check that each invoice which was issued anew stays at zero, and that a misaddressed one was issued anew."""
    while replacement := reissuing.replacement_of(invoice):
        if not reissuing.is_zeroed(invoice):
            problem = f"it is billed twice, by {invoice} and by {replacement}"
            yield _sentence(contract, period, problem, f"Correct {invoice} to zero.")
        invoice = replacement
    if not (reissuing.is_zeroed(invoice) and restating.is_still_owed(invoice)):
        return
    advice = "Use “Issue anew” on its page in admin."
    if invoiced.misaddressed().filter(id=invoice.id).exists():
        yield _sentence(contract, period, f"it is not billed, as {invoice} was zeroed for a wrong NIP", advice)
    elif invoice.buyer["nip"] != contract.customer.nip and not any(line.kind for line in invoice.lines):
        # Release 0.1.0 did not record why an invoice was zeroed.
        problem = f"it is not billed, as {invoice} was zeroed and has another NIP"
        yield _sentence(contract, period, problem, f"{advice} If the month was waived, correct the new one to zero.")


def _repeated_extra(contract: Contract, product_id: int) -> Iterator[str]:
    """Check that no month bills more of an extra that was ordered again than its days cost."""
    subject = (LineKind.EXTRA, f"product:{product_id}")
    invoices = invoiced.invoices_of(contract, AFTER)
    for period, draft in closed_drafts(contract).items():
        owed = nets_by_subject(draft.lines).get(subject)
        if owed and period in invoices:
            invoice = reissuing.standing_invoice(invoices[period])
            billed = nets_by_subject(invoiced.lines_of(contract, invoice)).get(subject, money.ZERO)
            if billed > owed:
                problem = f"{invoice} bills an extra twice, for {billed} where its days cost {owed}"
                yield _sentence(contract, period, problem, _recalculate(contract, period))


def _charges_for_ending(contract: Contract) -> Iterator[str]:
    for termination, document in penalties.demands(contract):
        demanded = penalties.demanded(document)
        owed = net_of(penalties.owed_for(contract, termination))
        if demanded > owed:
            period = termination.day.replace(day=1)
            problem = f"{document} charges {demanded} for ending early, where the history allows {owed}"
            yield _sentence(contract, period, problem, _recalculate(contract, period))


def _recalculate(contract: Contract, period: date) -> str:
    return f"Run: recalculate_period {contract.id} {period:%Y-%m}"


def _sentence(contract: Contract, period: date, problem: str, advice: str) -> str:
    return f"Contract {contract.number}, {period:%Y-%m}: {problem}. {advice}"
