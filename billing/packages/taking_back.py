"""Taking back what a customer got for a payment that has been reversed. Callers hold the customer's books lock."""

import dataclasses
from datetime import date, timedelta
from decimal import ROUND_DOWN, Decimal
from typing import Any

from django.db.models import F, QuerySet, Sum
from django.dispatch import receiver
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.invoices import corrections, receivables, reissuing, reopening
from billing.invoices.issuing import due_in, issue
from billing.invoices.models import Document, Receivable
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from billing.offers.products import Product
from billing.packages import grants
from billing.packages.models import Gauge, Order, Package
from panel import money


@receiver(reopening.reopened)
def take_back_order(document: Document, **details: Any) -> None:
    """Undo the order of a pro-forma that is no longer paid: take back what is unused, and correct its invoice to zero.

    If nothing was used, the order awaits payment again. Otherwise it is cancelled, and the used part is invoiced: with
    250 of 1,000 units sent, a quarter of the package's price.
    """
    orders = Order.objects.of(document.customer_id)
    order = orders.filter(proforma=document, status=Order.Status.ACTIVE).first()
    invoice = document.followers.filter(paid_ahead=True, receivable__lost_payment=False).first()
    if order is None or invoice is None:
        return
    is_top_up = order.product.billing == Product.Billing.TOP_UP
    used_share = _take_back_money(order, invoice) if is_top_up else _take_back_units(order)
    owed = money.to_grosz(_invoiced_net(invoice) * used_share)
    is_over = owed or order.contract.status == Contract.Status.ENDED
    order.status = Order.Status.CANCELLED if is_over else Order.Status.AWAITING_PAYMENT
    order.starts_on = None
    order.save()
    _annul(invoice)
    if is_over:
        receivables.cancel(document)
    if owed:
        _invoice_used_part(order, invoice, owed)


def _take_back_money(order: Order, invoice: Document) -> Decimal:
    """Take a top-up off the balance as far as that goes. Return the share of it that was spent."""
    account = _locked(postings.account_of(order.customer_id, Account.Kind.MONEY).id)
    unused = min(order.net, max(account.available, money.ZERO)).quantize(money.GROSZ, ROUND_DOWN)
    if unused:
        postings.post(account.id, Entry.Kind.REVERSAL, invoice.key, -unused)
    return 1 - unused / order.net


def _take_back_units(order: Order) -> Decimal:
    """Empty the order's package. Return the share of it that was used, which units that lapsed were not."""
    package = packages_of(order).order_by("id").last()
    if package is None:
        return money.ZERO
    account = _locked(package.account_id)
    unused = account.available - _sum_of(account, Entry.Kind.LAPSE)
    if unused:
        grants.undo_extensions(package)
    package.is_extendable = False
    if not account.reserved:  # Units of queued messages are invoiced, so they stay usable if those fail.
        package.last_day = min(package.last_day, timezone.localdate() - timedelta(days=1))
    package.save(update_fields=["is_extendable", "last_day"])
    _change_units(account, -account.available, Entry.Kind.REVERSAL)
    gauges = _gauges_of(account)
    gauges.update(base=F("base") - account.available)
    gauges.filter(base__lte=0).delete()
    return 1 - unused / package.units


def packages_of(order: Order) -> QuerySet[Package]:
    """Find the packages that an order has been granted."""
    return Package.objects.of(order.customer_id).filter(key__startswith=f"order:{order.id}:")


def _with_replacements(invoice: Document) -> list[Document]:
    """List an invoice, and those that were issued anew in its place."""
    replacement = reissuing.replacement_of(invoice)
    return [invoice, *(_with_replacements(replacement) if replacement else [])]


def _invoiced_net(invoice: Document) -> Decimal:
    """Return what the order costs after all corrections."""
    lines = [line for issued in _with_replacements(invoice) for line in corrections.current_lines(issued)]
    return sum((line.net for line in lines), money.ZERO)


def _annul(invoice: Document) -> None:
    """Stop counting an invoice as paid by its pro-forma, and correct it to zero. That leaves no credit."""
    Receivable.unscoped.filter(document=invoice).update(lost_payment=True, unpaid=invoice.gross, paid_on=None)
    undoing = reopening.Reopening(invoice.customer_id, f"lost:{invoice.id}")
    with translation.override(invoice.customer.language):
        reason = _("The payment for this order was reversed.")
    for issued in _with_replacements(invoice):
        corrections.correct_to_zero(issued, reason, f"lost:{issued.id}")
        undoing.add(issued, None)
    undoing.finish()


def _invoice_used_part(order: Order, annulled: Document, net: Decimal) -> None:
    with translation.override(order.customer.language):
        description = _("%(product)s: the part that was used") % {"product": order.product}
        note = _("The payment for %(number)s was reversed. We have taken back what was unused.")
    line = dataclasses.replace(annulled.lines[0], description=description)
    if net != line.net:
        line = dataclasses.replace(line, quantity=Decimal(1), price=net, net=net, vat_rounding=None)
    due = due_in(order.contract.terms().payment_days or corrections.PAYMENT_DAYS)
    note %= {"number": order.proforma}
    issue(order.customer, Document.Kind.VAT, f"used:{annulled.id}", [line], due, note=note)


def packages_awaiting(invoice: Document) -> QuerySet[Package]:
    """Find the packages that can be used only while this invoice is paid, and whose days are not over."""
    invoice = reissuing.first_invoice(invoice)
    packages = Package.objects.of(invoice.customer_id)
    contract = contract_of(invoice.customer_id) if invoice.key.startswith("ahead:") else None
    if not (contract and contract.terms(invoice.period_from).withhold_package):
        return packages.none()
    running = packages.filter(activated_at__isnull=False, last_day__gte=timezone.localdate())
    return running.filter(key__startswith=f"{invoice.key}:")


@receiver(reopening.reopened)
def withhold_again(document: Document, **details: Any) -> None:
    """Take the unused units of a monthly package that had waited for this invoice. The invoice is owed in full."""
    for package in packages_awaiting(document):
        account = _locked(package.account_id)
        _change_units(account, -account.available, Entry.Kind.REVERSAL)


@receiver(receivables.paid)
def give_back(document: Document, day: date, **details: Any) -> None:
    """Return the units that `withhold_again` took, now that their invoice is paid."""
    for package in packages_awaiting(document):
        account = _locked(package.account_id)
        if units := withheld_units(account):
            _change_units(account, units, Entry.Kind.ADJUSTMENT)


def withheld_units(account: Account) -> Decimal:
    """Return the units that were taken from a package's account, and have not been given back."""
    return -_sum_of(account, Entry.Kind.REVERSAL, Entry.Kind.ADJUSTMENT)


def _change_units(account: Account, units: Decimal, kind: Entry.Kind) -> None:
    """Add or take units, in such a way that the usage emails do not count it as use."""
    postings.post(account.id, kind, f"units:{account.entries.count()}", units)
    _gauges_of(account).update(start=F("start") + units)


def _gauges_of(account: Account) -> QuerySet[Gauge]:
    return Gauge.objects.of(account.customer_id).filter(account_ids__contains=[account.id])


def _sum_of(account: Account, *kinds: Entry.Kind) -> Decimal:
    return account.entries.filter(kind__in=kinds).aggregate(total=Sum("available", default=0))["total"]


def _locked(account_id: int) -> Account:
    """Read an account, and keep sends from drawing on it until the transaction ends."""
    return Account.unscoped.select_for_update(no_key=True).get(id=account_id)
