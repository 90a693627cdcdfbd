"""The partner programme: a link, and a commission on what the referred customers pay."""

from django.conf import settings
from django.db import transaction
from django.db.models import Min, Q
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
    earning = Q(kind=Document.Kind.VAT, issued_on__lt=add_months(first_activation, terms.partner_months))
    earning |= Q(kind=Document.Kind.CORRECTION, refers_to__commission__isnull=False)
    for document in documents.filter(earning, receivable__unpaid=0, commission=None):
        net = money.to_grosz(document.net * terms.partner_percent / 100)
        Commission.objects.create(customer_id=referral.customer_id, referral=referral, document=document, net=net)
        with translation.override(contract.customer.language):
            items.refund(contract, net, _("Partner's commission"), f"partner:{document.id}")
