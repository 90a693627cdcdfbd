"""A company's identity: its details, and who else has its NIP.

A NIP alone may repeat, because a municipality's schools and offices all use the municipality's. Anybody can type a
NIP and a name, so a company that registers by itself is an *applicant*, and holds its name only once staff admit it.
"""

import re
import unicodedata
import uuid

from allauth.account.models import EmailAddress
from django.db import transaction
from django.dispatch import Signal
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts import audit
from accounts.mail import notify_staff
from accounts.models import Customer, User
from panel import sql
from panel.errors import Refusal

PARTY_FIELDS = ("name", "nip", "regon", "address")  # What contracts and invoices say about a customer.
_LEGAL_FORM = re.compile(
    r"(spzoo|spolkazoo|spolkazograniczonaodpowiedzialnoscia|spolkaakcyjna|spolkajawna|spolkacywilna)$"
)
_SHORT_LEGAL_FORM = re.compile(r"\s(s\.?\s?[ac]|sp\.?\s?[jk])\.?$")

details_changed = Signal()  # Sent with `customer` and `actor`, after one of PARTY_FIELDS has changed.
operator_changed = Signal()  # Sent with `operator` and `actor`, likewise.


def is_confirmed(user: User) -> bool:
    """Tell whether the user has shown that their email address is theirs."""
    return EmailAddress.objects.filter(user=user, verified=True).exists()


def namesakes(nip: str, name: str) -> list[Customer]:
    """List the companies with this NIP and this name, whatever its case, accents, punctuation and legal form."""
    return [other for other in Customer.objects.filter(nip=nip) if _plain(other.name) == _plain(name)]


def _plain(name: str) -> str:
    lower = _SHORT_LEGAL_FORM.sub("", name.casefold().replace("ł", "l"))
    letters = "".join(character for character in unicodedata.normalize("NFKD", lower) if character.isalnum())
    return _LEGAL_FORM.sub("", letters)


def check_name_is_free(customer: Customer, nip: str, name: str) -> None:
    """Raise Refusal if another customer holds exactly this name and NIP. The answer holds for this transaction."""
    sql.lock(f"nip:{nip}")
    if Customer.objects.filter(nip=nip, name__iexact=name, is_applicant=False).exclude(id=customer.id).exists():
        raise Refusal("customer_exists", _("A customer with this name and NIP exists already."), field="name")


def admit(customer: Customer) -> None:
    """Make an applicant a customer, or raise Refusal if another has its name and NIP by now."""
    check_name_is_free(customer, customer.nip, customer.name)
    customer.is_applicant = False
    customer.save(update_fields=["is_applicant"])


@transaction.atomic
def store_details(customer: Customer, actor: str) -> dict[str, str]:
    """Save a customer's edited details, or raise Refusal. Return each changed field's name, with "old → new"."""
    stored = Customer.objects.get(id=customer.id)
    editable = (*PARTY_FIELDS, "is_sole_trader", "language")
    changed = [name for name in editable if _text(stored, name) != _text(customer, name)]
    if "name" in changed or "nip" in changed:
        check_name_is_free(customer, customer.nip, customer.name)
    customer.save(update_fields=changed)
    if set(changed) & set(PARTY_FIELDS):
        details_changed.send(Customer, customer=customer, actor=actor)
    return {name: f"{getattr(stored, name)} → {getattr(customer, name)}" for name in changed}


@transaction.atomic
def save_details(customer: Customer, request: HttpRequest) -> None:
    """Save the details that an owner has edited, note them in the audit log, and tell staff."""
    changes = store_details(customer, str(request.user))
    if changes:
        details = "; ".join(f"{name}: {change}" for name, change in changes.items())
        audit.record(request, audit.Action.CHANGED, customer, customer=customer, details=details)
    if of_party := [change for name, change in changes.items() if name in PARTY_FIELDS]:
        context = {
            "title": gettext_lazy("Company details changed"),
            "customer": customer,
            "details": "\n".join(of_party),
            "path": reverse("admin:accounts_customer_change", args=[customer.id]),
        }
        notify_staff("accounts.change_customer", "for_staff", context, f"staff:details:{uuid.uuid4()}")


def _text(customer: Customer, name: str) -> str:
    """A browser posts a line break as two characters, which is no change."""
    return str(getattr(customer, name)).replace("\r\n", "\n")
