"""The refunds that a customer has been given, and how each reaches them."""

from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts.models import Item
from billing.invoices.models import Document
from billing.shares.models import Refund
from panel import money

SHOWN_FOR = timedelta(days=366)


class GivenRefund(NamedTuple):
    """A refund with its state in words. `document` is the invoice that it was taken off."""

    description: str
    net: Decimal
    state: str
    document: Document | None = None


def refunds_given(customer: Customer) -> list[GivenRefund]:
    """List the refunds that are on their way, and those of the last year.

    One that goes to a prepaid balance arrives at once, and is among the balance's operations instead.
    """
    since = timezone.localdate() - SHOWN_FOR
    transfers = Refund.objects.of(customer).filter(Q(is_paid_out=False) | Q(created_at__date__gte=since))
    items = Item.objects.of(customer).filter(Q(billed_with="") | Q(period__gte=since), net__lt=0)
    invoices = Document.objects.of(customer).filter(key__in=items.values("billed_with"))
    by_key = {invoice.key: invoice for invoice in invoices}
    return [
        *(_transferred(refund) for refund in transfers.order_by("-id")),
        *(_deducted(item, by_key.get(item.billed_with)) for item in items.order_by("-id")),
    ]


def _transferred(refund: Refund) -> GivenRefund:
    if refund.is_paid_out:
        state = _("We have transferred %(amount)s gross.")
    else:
        state = _("We will transfer %(amount)s gross to the account from which you paid.")
    description = _("Return of unused money after a change of rates")
    return GivenRefund(description, refund.net, state % {"amount": money.display_sum(refund.gross)})


def _deducted(item: Item, invoice: Document | None) -> GivenRefund:
    if invoice:
        state = _("Taken off the invoice")
    elif item.billed_with:
        state = _("Given by correcting an earlier invoice.")
    elif item.on_package:
        state = _("We will take it off the next invoice for your package.")
    else:
        state = _("We will take it off your next invoice.")
    return GivenRefund(item.description, -item.net, state, invoice)
