"""The live preview. It is rendered by the server, with the same rules that accept and bill the send."""

from collections import Counter
from typing import Any

from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from billing.contracts.rules import contract_of
from billing.offers.directions import TYPICAL
from billing.offers.rating import Tariff
from billing.offers.terms import Terms
from billing.packages.funds import Funds
from messaging.composer.facts import hidden_facts
from messaging.composer.forms import LATER, RECURRING, ComposeForm
from messaging.files import library
from messaging.preferences.models import preferences_of
from messaging.schedules.models import Schedule
from messaging.schedules.recurrence import Repeat
from messaging.sends.admitting.audience import Audience, reasons_left_out
from messaging.sends.admitting.content import SendRequest, compose
from messaging.sends.admitting.quotes import future_time, quote
from messaging.sends.queueing.queue import MAX_IN_SINGLE
from messaging.sends.steering.timing import departure
from messaging.text import gsm, names, phones, tidy
from messaging.text.kinds import SERVICES, SMS, MessageType
from messaging.text.phones import Rejection
from panel.errors import Refusal

REJECTED_SHOWN = 5
MAX_QUOTED_LIVE = 10_000  # A larger audience is priced on the next page, not at every keystroke.
_TITLES: dict[str, Any] = {
    MessageType.MMS: _("Send an MMS"),
    MessageType.VOICE: _("Send a voice message"),
    MessageType.EMAIL: _("Send an email"),
}


def needs_review(form: ComposeForm, wanted: SendRequest) -> bool:
    """Whether the send gets a page of review first: it is a campaign, has placeholders or recurs."""
    many = len(wanted.to) > MAX_IN_SINGLE or wanted.uses_contacts or wanted.again_of
    return bool(many or "{{" in wanted.text or form.values.get("when") == RECURRING)


def preview(customer: Customer, form: ComposeForm) -> dict[str, Any]:
    """Build the preview's context: the text as it would go, its parts, its cost and anything that would stop it."""
    try:
        wanted = form.send_request()
        refusal_of_edit = None
    except Refusal as refusal:
        wanted = form.typed_request()
        refusal_of_edit = refusal
    contract = contract_of(customer)
    tariff = contract.tariff() if contract else Tariff(Terms(), [])
    pasted = tidy.pasted_characters(wanted.text) if wanted.message_type in SMS else []
    is_now = form.values.get("when") not in (LATER, RECURRING)
    context: dict[str, Any] = {
        "form": form,
        "title": _title(form, wanted),
        "wanted": wanted,
        "missing": form.missing(wanted),
        "hidden_facts": hidden_facts(customer, wanted),
        "terms": tariff.terms,
        "funds": Funds(customer.id, contract, tariff.terms),
        "rates": {
            kind: tariff.price(service, phones.EMAIL if kind == MessageType.EMAIL else TYPICAL, 1)
            for kind, service in SERVICES.items()
            if kind != MessageType.EMAIL or tariff.terms.email_sending or wanted.message_type == kind
        },
        "is_sms": wanted.message_type in SMS,
        "from_name": wanted.sender and not names.is_number(wanted.sender),
        "pasted": [tidy.shown(character) for character in pasted],
        "replaced_text": tidy.replace_pasted(wanted.text) if pasted else "",
        "is_now": is_now,
        "needs_review": needs_review(form, wanted),
    }
    try:
        if is_now or wanted.send_at:
            send_at = future_time(wanted.send_at)
            context["departure"] = departure(preferences_of(customer.id), send_at, wanted.spread_minutes)
        content = compose(wanted, tariff.terms, library.chosen(customer, wanted.files))
        context |= {"shown": content.sample, "parts": content.parts, "personalised": bool(content.template.names)}
        if wanted.text or wanted.files or wanted.texts:
            is_by_date = form.values.get("when") == RECURRING and form.values.get("repeat") == Repeat.ANNIVERSARY
            context |= _figures(customer, wanted, is_by_date)
        if is_now and "quote" in context:
            context["refusal"] = context["quote"].shortage
    except Refusal as refusal:
        context["refusal"] = None if context["missing"] else refusal
    if refusal_of_edit:
        context["refusal"] = refusal_of_edit
    elif form.is_bound and form.values.get("when") == LATER and form.data.get("send_at") and form.has_error("send_at"):
        context["refusal"] = Refusal("send_at_past", str(form.errors["send_at"][0]))
    context["outsiders"] = [
        tidy.shown(char) for char in gsm.outsiders(context.get("longest") or context.get("shown", ""))[:10]
    ]
    return context


def _figures(customer: Customer, wanted: SendRequest, is_by_date: bool) -> dict[str, Any]:
    members = Audience(customer, wanted, names=(), is_priced=lambda direction: True).members()
    if is_by_date or wanted.again_of or (members is not None and members[MAX_QUOTED_LIVE:].exists()):
        quote(customer, wanted.without_recipients())
        return {"priced_later": True}
    quoted = quote(customer, wanted)
    rejected = quoted.audience.rejected
    shown = rejected[:REJECTED_SHOWN]
    not_shown = quoted.audience.left_out - Counter(code for _typed, code in shown)
    return {
        "quote": quoted,
        "shown": quoted.texts.samples[0][1] if quoted.texts.samples else quoted.content.sample,
        "longest": quoted.texts.longest_text,
        "parts": quoted.texts.longest,
        "rejected": [(typed, Rejection(code).label) for typed, code in shown],
        "more_rejected": reasons_left_out(not_shown, rejected[REJECTED_SHOWN:]),
    }


def _title(form: ComposeForm, wanted: SendRequest) -> str:
    if isinstance(form.edits, Schedule):
        return str(_("Edit the recurring send"))
    return str(_("Edit the send") if form.edits else _TITLES.get(wanted.message_type, _("Send an SMS")))
