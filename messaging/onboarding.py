"""Bringing in a customer who has a contract already, with all that they need to send."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import Customer, Membership, User
from accounts.roles import Permission, Role
from accounts.secrets import new_password
from accounts.tokens import create_token
from billing.contracts import joining
from billing.contracts.models import Contract
from billing.ledger import postings
from billing.ledger.models import Entry
from billing.offers.models import Plan
from messaging.senders.models import Sender
from messaging.text.names import clean_sender


@dataclass(frozen=True)
class NewCustomer:
    customer: Customer
    email: str
    password: str | None  # None when the owner has a login already.
    token: str


@transaction.atomic
def add_customer(
    customer: Customer,
    email: str,
    plan: Plan,
    activated: date | None = None,
    sender: str = "",
    balance: Decimal | None = None,
) -> NewCustomer:
    """`customer` is not saved yet. Raises ValidationError or Refusal, and then stores nothing."""
    if activated and not 1990 <= activated.year <= timezone.localdate().year + 1:
        raise ValidationError(_("The contract's first day must be between 1990 and the end of next year."))
    customer.full_clean()
    customer.save()
    contract = Contract.objects.create(customer=customer, plan=plan)
    owner = User.objects.filter(email=email.lower()).first()
    password = None
    if owner is None:
        password = new_password()
        owner = User.objects.create_user(email, password)
    Membership.objects.create(customer=customer, user=owner, role=Role.OWNER)
    if sender:
        Sender.objects.create(customer=customer, name=clean_sender(sender), status=Sender.Status.APPROVED)
    if balance:
        postings.adjust(customer.id, balance, Entry.Kind.OPENING, "opening")
    joining.activate(contract, activated or timezone.localdate(), brought_in=True)
    audit.record(None, audit.Action.ADDED, customer, customer=customer, details=f"{plan.slug}, {owner}")
    return NewCustomer(customer, owner.email, password, create_token(customer, "API", Permission.values))
