"""What decides who gets a send, in words, for the review, the confirmation and the send's page."""

from datetime import date

from django.utils import formats
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.needs import Inventory
from messaging.sends.models import Send
from messaging.text import phones

NUMBERS_SHOWN = 3


def audience_facts(customer: Customer | int, request: SendRequest) -> list[tuple[str, str]]:
    """Return a label and a value for each thing in a request that decides who gets it, and what each of them gets."""
    inventory = Inventory(customer)
    facts = []
    if request.to:
        facts.append((_("Listed recipients"), _some_numbers(request)))
    if request.all_contacts:
        facts.append((_("Groups"), _("All contacts")))
    elif request.groups:
        facts.append((_("Groups"), ", ".join(map(inventory.group_name, request.groups))))
    if request.exclude_groups:
        facts.append((_("Excluded groups"), ", ".join(map(inventory.group_name, request.exclude_groups))))
    return facts + hidden_facts(customer, request)


def facts_of_send(send: Send) -> list[tuple[str, str]]:
    """Return `audience_facts` for a send that has not started, and nothing for any other."""
    return audience_facts(send.customer_id, SendRequest(**send.request)) if send.request else []


def hidden_facts(customer: Customer | int, request: SendRequest) -> list[tuple[str, str]]:
    """Return those of `audience_facts` for which the composer has no field."""
    facts = []
    if request.anniversary:
        key, day = request.anniversary
        field = Inventory(customer).fields.get(key)
        details = {"field": field.label if field else key, "day": formats.date_format(date.fromisoformat(day), "j E")}
        facts.append((_("Only"), _("contacts whose “%(field)s” falls on %(day)s") % details))
    if request.again_of:
        facts.append((_("Only"), _("those whom send no. %(id)s did not reach") % {"id": request.again_of}))
    if request.texts:
        facts.append((_("Text"), _("each recipient has their own")))
    if request.allow_duplicates:
        facts.append((_("Repeated numbers"), _("get a message each time")))
    if request.resolve_now and request.uses_contacts:
        facts.append((_("Members of groups"), _("as they are when the send is saved")))
    if any(request.times):
        facts.append((_("Own times"), _("some messages wait for a later time of their own")))
    if any(request.validities):
        facts.append((_("Validity"), _("some messages lapse if they have not left in time")))
    return facts


def _some_numbers(request: SendRequest) -> str:
    shown = ", ".join(_readable(typed) for typed in request.to[:NUMBERS_SHOWN])
    more = len(request.to) - NUMBERS_SHOWN
    return f"{shown} " + _("and %(count)s more") % {"count": more} if more > 0 else shown


def _readable(typed: str) -> str:
    try:
        return phones.readable(phones.parse_address(typed).e164)
    except phones.BadNumber:
        return typed[:40]
