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
from billing.invoices.lines import InvoiceLine, LineKind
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
    """Raise the SMS rates of an unbalanced month by a percentage, and tell the customer.

    The rise becomes a line on the next invoice. It raises Refusal once that is issued, or if the share has evened out.
    """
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
    """Return an invoice line for each rise that is not billed yet. With the invoice's key they are marked as billed.

    A rise of 20% on a month whose SMS cost 400.00 is a line of 80.00.
    """
    lines = []
    unbilled = contract.imbalances.filter(rise__gt=0, billed_with="", period__lte=month_of(period).last)
    for imbalance in unbilled.order_by("period"):
        charges = sms_charges(contract).filter(period=imbalance.period or period)
        cost = charges.aggregate(total=Sum(F("cost") * F("settled")))["total"] or money.ZERO
        words = {
            "percent": imbalance.rise,
            "month": f"{imbalance.period:%m.%Y}",
            "network": imbalance.get_network_display(),
        }
        description = _("Rates of %(month)s raised by %(percent)d%% for the share of %(network)s") % words
        net = money.to_grosz(cost * imbalance.rise / 100)
        lines.append(InvoiceLine.of(description, net, kind=LineKind.RISE, source=f"imbalance:{imbalance.id}"))
        if key:
            Imbalance.unscoped.filter(id=imbalance.id).update(billed_with=key)
    return lines


@transaction.atomic
def change_rates(imbalance: Imbalance, rate: Decimal, surcharge: Decimal) -> Imbalance:
    """Set a new standard rate from today, and charge a surcharge on each unit that the package has paid for so far.

    The surcharge comes off the money balance, and may take it below zero. It can be done once for a package, and only
    while the share is too large.
    """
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
    """Return the net amount that a refund would give back now: the money balance less the terms' deduction.

    It is zero unless the rates have been changed, and no refund has followed that change yet.
    """
    if (imbalance := _unrefunded(customer)) is None:
        return money.ZERO
    unused = postings.account_of(customer.id, Account.Kind.MONEY).available
    return max(money.ZERO, money.to_grosz(unused * (100 - imbalance.contract.terms().refund_deduction) / 100))


@transaction.atomic
def refund(customer: Customer) -> Refund:
    """Empty the money balance, and record what staff must transfer back. Raise Refusal if that is nothing.

    What was invoiced as top-ups is corrected, so that its VAT goes back too. With 100.00 left of a top-up, a deduction
    of 10% and VAT of 23%, the refund is 90.00 net and the transfer is 110.70.
    """
    postings.lock_books(customer.id)
    account = Account.objects.of(customer).select_for_update(no_key=True).filter(kind=Account.Kind.MONEY).first()
    imbalance = _unrefunded(customer)
    net = refundable(customer)
    if not (account and imbalance and net):
        raise Refusal("nothing_to_refund", _("There is nothing to return."), status=409)
    key = f"refund:{imbalance.id}"
    net_left = net
    corrected_gross = money.ZERO
    postings.post(account.id, Entry.Kind.REFUND, key, -account.available)
    top_ups = Order.objects.of(customer).filter(product__billing=Product.Billing.TOP_UP).values("proforma")
    for invoice in Document.objects.of(customer).filter(paid_ahead=True, refers_to__in=top_ups).order_by("-id"):
        (line,) = corrections.current_lines(invoice)
        if part := min(net_left, line.net):
            with translation.override(customer.language):
                reason = _("Return of unused money after a change of rates")
            correction = corrections.correct(invoice, [(Decimal(1), line.net - part)], reason, f"{key}:{invoice.id}")
            corrected_gross -= correction.gross  # It is negative.
            net_left -= part
    if corrected_gross:
        receivables.change_credit(customer.id, -corrected_gross, Entry.Kind.REFUND, key)
    last_payment = (
        Payment.objects.filter(customer=customer, status=Payment.Status.BOOKED)
        .exclude(payer_account="")
        .order_by("day", "id")
        .last()
    )
    return Refund.objects.create(
        customer=customer,
        imbalance=imbalance,
        net=net,
        gross=corrected_gross + net_left,
        bank_account=last_payment.payer_account if last_payment else "",
    )


def _unrefunded(customer: Customer) -> Imbalance | None:
    return Imbalance.objects.of(customer).filter(refund=None).exclude(rates_changed_on=None).first()


def _still_over(imbalance: Imbalance) -> bool:
    return imbalance.messages * 100 > imbalance.total * imbalance.contract.terms().network_share


def _locked(imbalance: Imbalance) -> Imbalance:
    postings.lock_books(imbalance.customer_id)
    return Imbalance.unscoped.get(id=imbalance.id)
