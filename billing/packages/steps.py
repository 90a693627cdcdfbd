"""What a customer should do next, fitted to the reader's role. The dashboard and the emails both say this."""

from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.urls import reverse
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from accounts.roles import Permission
from billing.contracts.debts import arrears_of, overdue_documents
from billing.contracts.models import Contract
from billing.contracts.next_steps import NextStep, next_step
from billing.contracts.rules import is_able_to_send
from billing.dates import today
from billing.ledger.models import Charge
from billing.offers.price_list import COLUMNS, price_rows
from billing.offers.products import Product
from billing.offers.rating import Service
from billing.packages.funds import Funds
from billing.packages.models import Order, Package
from billing.packages.shop import on_sale
from panel import memo, money

Permissions = Collection[str]


class Step(NamedTuple):
    """A state that the customer is in, and what to do about it. `tone` is "danger", "warning" or "info"."""

    title: str
    tone: str
    advice: NextStep


def steps_for(funds: Funds, permissions: Permissions) -> list[Step]:
    """List what the customer should know or do now, the most pressing first. It is empty while all is well."""
    contract = funds.contract
    if contract is None:
        return [Step(_("You cannot send yet"), "warning", next_step(None, permissions))]
    debt = _debt(contract, permissions)
    if not is_able_to_send(contract.customer_id):
        stopped = _stopped(contract, permissions)
        if debt and debt.advice.url == stopped.advice.url:
            stopped = stopped._replace(advice=NextStep(stopped.advice.text))
        return [step for step in (stopped, debt) if step]
    steps = [
        debt,
        _no_funds(funds, permissions) or _nothing_sent(contract, permissions),
        _withheld_package(contract, permissions) if funds.terms.withhold_package else None,
        Step(_("The contract is ending"), "info", next_step(contract, permissions)) if contract.ends_on else None,
    ]
    return [step for step in steps if step]


def offer_to_send(funds: Funds, permissions: Permissions) -> NextStep | None:
    """Return the link to the composer, or None if the reader may not send or any message would be refused."""
    contract = funds.contract
    if contract and Permission.SEND in permissions and is_able_to_send(contract.customer_id) and _can_pay(funds):
        return _compose("", contract)
    return None


def after_packages(funds: Funds, permissions: Permissions) -> NextStep:
    """Say what pays for messages once the packages are gone, and how to get another."""
    if not _money_suffices(funds):
        text = _("Without a package you cannot send.") + " " + _why_money_is_short(funds)
    elif funds.prepaid:
        text = _("Without a package, messages are paid at the standard rate from your balance of %(amount)s.")
        text %= {"amount": money.display_sum(funds.money)}
    else:
        text = _("Without a package, messages go on your monthly invoice at the standard rate.")
    return _with_way_to_buy(text, funds, permissions)


def _stopped(contract: Contract, permissions: Permissions) -> Step:
    has_started = contract.activated_on and contract.activated_on <= today()
    if has_started or contract.status == Contract.Status.ENDED:
        return Step(_("You cannot send"), "danger", next_step(contract, permissions))
    return Step(_("You cannot send yet"), "warning", next_step(contract, permissions))


def _debt(contract: Contract, permissions: Permissions) -> Step | None:
    if not overdue_documents(contract.customer_id).exists():
        return None
    arrears = arrears_of(contract)
    sentences = []
    if Permission.BILLING in permissions:
        sentences.append(_("Overdue: %(amount)s gross.") % {"amount": money.display_sum(arrears.amount)})
    if arrears.debt and arrears.debt.further_deadline and contract.status != Contract.Status.ENDED:
        deadline = _("Pay what is overdue by %(day)s. After that we may end the contract.")
        sentences.append(deadline % {"day": date_format(arrears.debt.further_deadline)})
    advice = _for_billing(" ".join(sentences), reverse("balance"), _("See what is unpaid"), permissions)
    return Step(_("You have overdue invoices"), "danger", advice)


def _no_funds(funds: Funds, permissions: Permissions) -> Step | None:
    if _can_pay(funds):
        return None
    text = _why_money_is_short(funds)
    if funds.packages:
        text += " " + _("Your packages are blocked while the balance is negative.")
    return Step(_("You have no funds to send with"), "warning", _with_way_to_buy(text, funds, permissions))


def _nothing_sent(contract: Contract, permissions: Permissions) -> Step | None:
    if Charge.objects.of(contract.customer_id).exists():
        return None
    if Permission.SEND in permissions:
        advice = _compose(_("Try it out: send a message to your own phone."), contract)
    else:
        advice = NextStep(_("Nothing has been sent yet. The account's owner or a sending operator can send."))
    return Step(_("Your account is ready"), "info", advice)


def _withheld_package(contract: Contract, permissions: Permissions) -> Step | None:
    withheld = Package.objects.of(contract.customer_id).filter(activated_at=None, last_day__gte=today())
    if (package := withheld.first()) is None:
        return None
    text = _("%(package)s starts once its invoice is paid. Until then the standard rate applies.") % {
        "package": package
    }
    advice = _for_billing(text, reverse("balance"), _("See what is unpaid"), permissions)
    return Step(_("Your package awaits payment"), "warning", advice)


def _can_pay(funds: Funds) -> bool:
    return bool(funds.packages and funds.money >= 0) or _money_suffices(funds)


def _money_suffices(funds: Funds) -> bool:
    """Tell whether the balance, or the rest of the monthly limit, pays for the cheapest message."""
    if funds.contract is None or funds.spendable is None:
        return True
    cheapest = min((amount for _service, amount in _prices(funds.contract, today())), default=money.ZERO)
    return not cheapest or cheapest <= funds.spendable


def _why_money_is_short(funds: Funds) -> str:
    if funds.prepaid:
        return _("Your balance is %(amount)s.") % {"amount": money.display_sum(funds.money)}
    text = _("This month's limit of %(amount)s is used up. To raise it, contact us.")
    return text % {"amount": money.display_sum(funds.monthly_limit or money.ZERO)}


def _with_way_to_buy(text: str, funds: Funds, permissions: Permissions) -> NextStep:
    """Add the way to more funds: paying for what has been ordered, or ordering, if there is anything to order."""
    contract = funds.contract
    if contract is None:
        return NextStep(text)
    if unpaid := contract.orders.filter(status=Order.Status.AWAITING_PAYMENT).order_by("id").last():
        text += " " + _("Your order awaits payment: %(product)s.") % {"product": unpaid.product}
        return _for_billing(text, reverse("invoice", args=[unpaid.proforma_id]), _("How to pay"), permissions)
    products = [offer.product for offer in on_sale(contract)]
    if any(product.billing == Product.Billing.TOP_UP for product in products):
        return _for_billing(text, reverse("packages"), _("Top up or buy a package"), permissions)
    if any(product.units for product in products):
        return _for_billing(text, reverse("packages"), _("Order a package"), permissions)
    return NextStep(text)


def _for_billing(text: str, url: str, label: str, permissions: Permissions) -> NextStep:
    """Give the link to a reader who may see billing, and tell any other whom to ask."""
    if Permission.BILLING in permissions:
        return NextStep(text, url, label)
    whom_to_ask = _("Orders and payments are up to the account's owner or its accountant.")
    return NextStep(f"{text} {whom_to_ask}".strip())


def _compose(text: str, contract: Contract) -> NextStep:
    if {service for service, _amount in _prices(contract, today())} == {Service.MMS}:
        return NextStep(text, reverse("composer", query={"type": "mms"}), _("Send an MMS"))
    return NextStep(text, reverse("composer"), _("Send an SMS"))


@memo.remembered
def _prices(contract: Contract, day: date) -> list[tuple[Service, Decimal]]:
    """List every figure of the contract's price list, with its service."""
    return [
        (service, amount)
        for row in price_rows(contract.tariff(day))
        for service, amount in zip(COLUMNS, row.amounts, strict=True)
        if amount is not None
    ]
