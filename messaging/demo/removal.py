"""Removing the demo."""

import functools
import re
import shutil

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest
from django.utils.translation import gettext as _

from accounts import audit
from accounts.models import Customer, Operator
from accounts.removal import erase
from billing.contracts.models import ContractCopy
from billing.invoices.models import Document, Series
from billing.invoices.references import DEMO_PREFIXES, PREFIXES
from messaging.carriers.models import Part
from messaging.contacts.imports.models import Import
from messaging.demo.cast import DEMO_OPERATOR
from messaging.inbox.models import ServiceNumber
from messaging.senders.models import PoolNumber
from messaging.sends.models import Message
from panel.errors import Refusal
from panel.home import write_private
from panel.runner.up import LOGINS_FILE


@transaction.atomic
def remove_demo(request: HttpRequest | None = None) -> int:
    """Returns how many customers it removed."""
    ids = list(Customer.objects.filter(is_demo=True).values_list("id", flat=True))
    if real := Document.unscoped.filter(customer__in=ids, number__regex=f"^({'|'.join(PREFIXES.values())})/").first():
        message = _("%(customer)s is marked as demo, but has the real document %(number)s. Nothing was removed.")
        raise Refusal("not_only_demo", message % {"customer": real.customer, "number": real})
    for job in Import.unscoped.filter(customer__in=ids):
        transaction.on_commit(functools.partial(shutil.rmtree, job.folder, ignore_errors=True))
    Part.objects.filter(message_id__in=Message.unscoped.filter(customer__in=ids).values("id")).delete()
    erase(ids)
    Series.objects.filter(prefix__in=DEMO_PREFIXES.values()).delete()
    PoolNumber.objects.filter(is_invented=True).delete()
    ServiceNumber.objects.filter(is_invented=True, rentals=None).delete()
    # Real contracts that were drawn up under the invented operator take the real one's details.
    invented = ContractCopy.unscoped.filter(operator__nip=DEMO_OPERATOR["nip"], operator__name=DEMO_OPERATOR["name"])
    invented.update(operator=dict.fromkeys(("name", "address", "nip", "regon"), ""))
    for name, value in DEMO_OPERATOR.items():
        Operator.objects.filter(**{name: value}).update(**{name: ""})
    if (logins := settings.CONFIG.home / LOGINS_FILE).exists():
        transaction.on_commit(lambda: write_private(logins, re.sub(r"(?m)^  demo .*\n", "", logins.read_text())))
    audit.record(request, audit.Action.DELETED, "demo", details=f"customers: {len(ids)}")
    return len(ids)
