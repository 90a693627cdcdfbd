"""What the page of packages offers, and the question that is asked before each order."""

from dataclasses import dataclass
from decimal import Decimal

from django.utils import timezone
from django.utils.formats import date_format
from django.utils.translation import gettext as _

from billing.contracts.catalogue import catalogue
from billing.contracts.models import Contract
from billing.invoices.lines import gross_of
from billing.invoices.models import VatRate
from billing.offers.products import Product
from billing.packages import extras, orders
from billing.packages.models import Order
from panel import money
from panel.errors import Refusal


@dataclass(frozen=True)
class OnSale:
    """A product that a contract can order now. `latest` is its latest order that has not been cancelled or stopped."""

    product: Product
    net: Decimal
    gross: Decimal
    latest: Order | None

    @property
    def unit_price(self) -> Decimal:
        """The net price of one of a package's units."""
        return round(self.net / self.product.units, 4)

    @property
    def question(self) -> str:
        """What the customer confirms: the product, its price, how it is paid for, and any order that it repeats."""
        words = {"product": self.product, "net": money.display_sum(self.net), "gross": money.display_sum(self.gross)}
        sentences = [_("Order %(product)s for %(net)s net (%(gross)s gross)?") % words, how_it_is_paid(self.product)]
        if self.latest:
            day = date_format(timezone.localdate(self.latest.created_at))
            sentences.append(_("You ordered the same on %(day)s. This order is charged separately.") % {"day": day})
        return " ".join(sentences)


def on_sale(contract: Contract) -> list[OnSale]:
    """List what a contract can order on the page of packages, without what its status would refuse.

    Left out are the packages that come with the plan, the extras that are ordered where they are used, and those that
    the customer has and that do not add up.
    """
    percent = VatRate.on(timezone.localdate())
    standing = contract.orders.filter(status__in=[*orders.WAITING, Order.Status.ACTIVE])
    latest = {order.product_id: order for order in standing.order_by("product_id", "-id").distinct("product_id")}
    return [
        OnSale(product, net, gross_of(net, percent), latest.get(product.id))
        for product, net in catalogue(contract).items()
        if product.billing != Product.Billing.AHEAD and not product.feature and orders.status_allows(contract, product)
        if product.id not in latest or extras.adds_up(product)
    ]


def how_it_is_paid(product: Product) -> str:
    """Say when a product is paid for."""
    if product.is_prepaid:
        return _("You get a pro-forma, and the order starts once that is paid.")
    if product.billing == Product.Billing.BY_DAYS:
        monthly = _("That is the price for each month, counted by days, until you switch it off.")
    elif product.is_recurring:
        monthly = _("That is the price for each month, also a part month, until you switch it off.")
    elif extras.needs_staff(product):
        return _("It goes once on the invoice for the month in which we carry it out. Until then you can cancel it.")
    else:
        return _("It goes once on this month's invoice, and cannot be cancelled.")
    if extras.needs_staff(product):
        return monthly + " " + _("You pay nothing until we have switched it on.")
    return monthly


def check_as_shown(contract: Contract, slug: str, net: Decimal, latest_id: int) -> None:
    """Raise Refusal if the customer answered a question that is out of date. The caller holds the books lock.

    The price may have changed since the page was opened, or the same may have been ordered in another tab.
    """
    offer = next((offer for offer in on_sale(contract) if offer.product.slug == slug), None)
    if offer and offer.net != net:
        message = _("The price has changed to %(net)s net, so nothing was ordered. Order again if you accept it.")
        raise Refusal("price_changed", message % {"net": money.display_sum(offer.net)}, status=409)
    if offer and offer.latest and offer.latest.id > latest_id:
        message = _("This was ordered after you opened the page. Order again only if you want another.")
        raise Refusal("ordered_meanwhile", message, status=409)
