"""The partner programme: a link, and a commission on what the referred customers pay."""

from decimal import Decimal
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import Min, Q, QuerySet
from django.dispatch import receiver
from django.http import HttpRequest
from django.urls import reverse
from django.utils import translation
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.contracts import items, lifecycle
from billing.contracts.models import Contract
from billing.contracts.rules import contract_of
from billing.dates import add_months
from billing.invoices import reopening
from billing.invoices.models import Document
from billing.ledger.postings import lock_books
from billing.partners.models import Commission, Referral
from panel import money

SESSION_KEY = "partner"


def code_of(customer_id: int) -> str:
    """Return the code in a partner's link: their id and its signature, so that it cannot be made up."""
    return f"{customer_id}-{salted_hmac('partner', str(customer_id), algorithm='sha256').hexdigest()[:8]}"


def link_of(customer: Customer) -> str:
    """Return the address that a partner gives to those whom they refer."""
    return settings.CONFIG.url + reverse("referral", args=[code_of(customer.id)])


def note_referral(request: HttpRequest, customer: Customer) -> None:
    """Record who referred a new customer, if the visitor came by a partner's link.

    Nobody earns on a company with their own NIP.
    """
    if partner := Customer.objects.filter(id=request.session.get(SESSION_KEY, 0)).exclude(nip=customer.nip).first():
        Referral.objects.create(customer=partner, referred=customer)


@transaction.atomic
def credit(referral: Referral) -> None:
    """Give the partner the commission on each of the referred customer's documents that has newly been settled.

    An invoice earns if it was issued within `partner_months` of the referred customer's first activation, and so do its
    corrections. At 10%, an invoice for 250.00 net earns 25.00, which is given as a refund. A partner whose own contract
    is not in force is given nothing.
    """
    if referral.customer_id == referral.referred_id:  # Older versions let staff store such a referral.
        return
    lock_books(referral.customer_id)
    contract = contract_of(referral.customer_id)
    documents = Document.objects.of(referral.referred_id)
    first_activation = Contract.objects.of(referral.referred_id).aggregate(first=Min("activated_on"))["first"]
    if not (first_activation and contract and contract.status in lifecycle.IN_FORCE):
        return
    terms = contract.terms()
    invoices = Q(kind=Document.Kind.VAT, issued_on__lt=add_months(first_activation, terms.partner_months))
    corrections = Q(kind=Document.Kind.CORRECTION, refers_to__commission__is_taken_back=False)
    for commission in referral.commissions.filter(is_taken_back=True).exclude(id__in=_unearned(referral)):
        _turn_round(commission, contract)
    for earning in (invoices & Q(receivable__lost_payment=False), corrections):
        for document in documents.filter(earning, receivable__unpaid=0, commission=None):
            net = money.to_grosz(document.net * terms.partner_percent / 100)
            Commission.objects.create(customer_id=referral.customer_id, referral=referral, document=document, net=net)
            _give(contract, net, f"partner:{document.id}")


@receiver(reopening.finished)
def take_back(customer_id: int, **details: Any) -> None:
    """Take back the commissions on a customer's invoices that a reversed payment has left unpaid."""
    for referral in Referral.unscoped.filter(referred=customer_id):
        lock_books(referral.customer_id)
        if contract := contract_of(referral.customer_id):
            for commission in _unearned(referral).filter(is_taken_back=False):
                _turn_round(commission, contract)


def _unearned(referral: Referral) -> QuerySet[Commission]:
    """Find the commissions whose document is not paid for, and those on the corrections of such an invoice."""
    unpaid = Document.objects.of(referral.referred_id).filter(
        Q(receivable__unpaid__gt=0) | Q(receivable__lost_payment=True)
    )
    corrects_unpaid = Q(document__kind=Document.Kind.CORRECTION, document__refers_to__in=unpaid)
    return referral.commissions.filter(Q(document__in=unpaid) | corrects_unpaid)


def _turn_round(commission: Commission, contract: Contract) -> None:
    """Take a commission back, or give one again that was taken back."""
    commission.is_taken_back = not commission.is_taken_back
    commission.changes += 1
    commission.save()
    net = -commission.net if commission.is_taken_back else commission.net
    _give(contract, net, f"partner:{commission.document_id}:{commission.changes}")


def _give(contract: Contract, net: Decimal, key: str) -> None:
    """Give the partner a net amount, or with a minus take it. A waiting line that this cancels out is removed."""
    with translation.override(contract.customer.language):
        items.refund(contract, net, _("Partner's commission"), key)
    contract.items.filter(key__startswith="partner:", billed_with="", net=0).delete()
