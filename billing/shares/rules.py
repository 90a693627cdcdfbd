"""What staff may do about a network's share, and the refund that a change of rates allows."""

from datetime import date
from decimal import Decimal

from django.db import transaction
from django.db.models import F, Sum
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts.mail import notify
from accounts.models import Customer
from accounts.roles import Permission
from billing.contracts.models import Contract
from billing.dates import month_of
from billing.invoices import corrections, receivables
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from billing.offers.models import Price
from billing.offers.products import Product
from billing.offers.rating import Service
from billing.packages.models import Order
from billing.payments.models import Payment
from billing.shares.models import Imbalance, Refund
from billing.shares.watching import charges_of, sms_charges
from panel import money
from panel.errors import Refusal


@transaction.atomic
def raise_rates(imbalance: Imbalance, percent: int) -> Imbalance:
    imbalance = _locked(imbalance)
    if imbalance.period is None or imbalance.billed_with or not _still_over(imbalance):
        raise Refusal(
            "rise_not_allowed", _("Only a month in which the share is too large can be raised, and only once.")
        )
    imbalance.rise = percent
    imbalance.is_handled = True
    imbalance.save()
    notify(
        imbalance.customer,
        Permission.BILLING,
        "rates_raised",
        {"imbalance": imbalance},
        f"rise:{imbalance.id}:{percent}",
    )
    return imbalance


def rise_lines(contract: Contract, period: date, key: str | None) -> list[InvoiceLine]:
    """With the invoice's key they are marked as billed."""
    lines = []
    for each in contract.imbalances.filter(rise__gt=0, billed_with="", period__lte=month_of(period).last).order_by(
        "period"
    ):
        cost = (
            sms_charges(contract)
            .filter(period=each.period or period)
            .aggregate(total=Sum(F("cost") * F("settled")))["total"]
            or 0
        )
        words = {"percent": each.rise, "month": f"{each.period:%m.%Y}", "network": each.get_network_display()}
        lines.append(
            InvoiceLine.of(
                _("Rates of %(month)s raised by %(percent)d%% for the share of %(network)s") % words,
                money.to_grosz(Decimal(cost) * each.rise / 100),
            )
        )
        if key:
            Imbalance.unscoped.filter(id=each.id).update(billed_with=key)
    return lines


@transaction.atomic
def change_rates(imbalance: Imbalance, rate: Decimal, surcharge: Decimal) -> Imbalance:
    """A new standard rate from today, and a surcharge on each unit that the package has paid for so far."""
    imbalance = _locked(imbalance)
    package = imbalance.package
    contract = imbalance.contract
    today = timezone.localdate()
    if package is None or imbalance.rates_changed_on or not _still_over(imbalance):
        raise Refusal(
            "change_not_allowed", _("Rates can be changed once, for a package in which the share is too large.")
        )
    Price.objects.update_or_create(
        {"amount": rate}, contract=contract, service=Service.SMS, destination=package.destination, valid_from=today
    )
    units = sum(
        Decimal(draws[str(package.account_id)]) * sent
        for draws, sent in charges_of(contract, package).values_list("draws", "settled")
    )
    if owed := surcharge * units:
        with translation.override(contract.customer.language):
            note = _("New rate for SMS already sent from %(package)s") % {"package": package}
        postings.adjust(contract.customer_id, -owed, Entry.Kind.ADJUSTMENT, f"imbalance:{imbalance.id}", note)
    imbalance.rates_changed_on = today
    imbalance.is_handled = True
    imbalance.save()
    notify(
        contract.customer,
        Permission.BILLING,
        "rates_changed",
        {"imbalance": imbalance, "rate": rate, "owed": owed},
        f"rates:{imbalance.id}",
    )
    return imbalance


def refundable(customer: Customer) -> Decimal:
    """The net amount that a refund would return now."""
    if (imbalance := _unrefunded(customer)) is None:
        return money.ZERO
    unused = postings.account_of(customer.id, Account.Kind.MONEY).available
    return max(money.ZERO, money.to_grosz(unused * (100 - imbalance.contract.terms().refund_deduction) / 100))


@transaction.atomic
def refund(customer: Customer) -> Refund:
    """Empty the balance. What was invoiced as top-ups is corrected, so that its VAT goes back too."""
    postings.lock_books(customer.id)
    account = Account.objects.of(customer).select_for_update(no_key=True).filter(kind=Account.Kind.MONEY).first()
    imbalance = _unrefunded(customer)
    net = refundable(customer)
    if not (account and imbalance and net):
        raise Refusal("nothing_to_refund", _("There is nothing to return."), status=409)
    key = f"refund:{imbalance.id}"
    left = net
    invoiced = money.ZERO
    postings.post(account.id, Entry.Kind.REFUND, key, -account.available)
    top_ups = Order.objects.of(customer).filter(product__billing=Product.Billing.TOP_UP).values("proforma")
    for invoice in Document.objects.of(customer).filter(paid_ahead=True, refers_to__in=top_ups).order_by("-id"):
        (line,) = corrections.current_lines(invoice)
        if part := min(left, line.net):
            with translation.override(customer.language):
                reason = _("Return of unused money after a change of rates")
            invoiced -= corrections.correct(
                invoice, [(Decimal(1), line.net - part)], reason, f"{key}:{invoice.id}"
            ).gross
            left -= part
    if invoiced:
        receivables.change_credit(customer.id, -invoiced, Entry.Kind.REFUND, key)
    payer = (
        Payment.objects.filter(customer=customer, status=Payment.Status.BOOKED)
        .exclude(payer_account="")
        .order_by("day", "id")
        .last()
    )
    return Refund.objects.create(
        customer=customer,
        imbalance=imbalance,
        net=net,
        gross=invoiced + left,
        bank_account=payer.payer_account if payer else "",
    )


def _unrefunded(customer: Customer) -> Imbalance | None:
    return Imbalance.objects.of(customer).filter(refund=None).exclude(rates_changed_on=None).first()


def _still_over(imbalance: Imbalance) -> bool:
    return imbalance.messages * 100 > imbalance.total * imbalance.contract.terms().network_share


def _locked(imbalance: Imbalance) -> Imbalance:
    postings.lock_books(imbalance.customer_id)
    return Imbalance.unscoped.get(id=imbalance.id)
