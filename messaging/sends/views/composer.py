"""Writing a message. The live preview is rendered here, by the same rules that accept and bill it."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.contracts.rules import contract_of
from billing.ledger.balances import balance_of
from billing.ledger.postings import shortage
from billing.offers.directions import HOME_COUNTRY, Direction, Line, Network
from billing.offers.rating import Tariff
from billing.offers.terms import Terms
from messaging.senders.models import Sender
from messaging.sends.accepting import accept, request_digest
from messaging.sends.content import SendRequest, compose
from messaging.sends.forms import ComposeForm
from messaging.sends.models import Preferences
from messaging.sends.quotes import quote
from messaging.text import gsm, names, tidy
from messaging.text.kinds import SERVICES
from messaging.text.phones import Rejection
from panel.errors import Refusal
from panel.pages import bound, reporting

REJECTED_SHOWN = 5
_TYPICAL = Direction(HOME_COUNTRY, Network.OTHER, Line.MOBILE)


@customer_view(Permission.SEND)
def composer(request: CustomerRequest) -> HttpResponse:
    form = _form(request)
    if form.is_valid():
        wanted = form.send_request()
        # The same form posted twice is one send. Changed after going back, it is another.
        key = f"form:{form.cleaned_data['key']}:{request_digest(wanted)}"
        with reporting(request, _("The send has been accepted."), form):
            return redirect("send", accept(request.customer, wanted, idempotency_key=key, user=request.user).id)
    return render(request, "sends/composer.html", _preview(request, form))


@require_POST
@customer_view(Permission.SEND)
def preview(request: CustomerRequest) -> HttpResponse:
    form = _form(request)
    form.is_valid()
    return render(request, "sends/preview_update.html", _preview(request, form))


def _form(request: CustomerRequest) -> ComposeForm:
    approved = Sender.objects.of(request.customer).filter(status=Sender.Status.APPROVED).order_by("id")
    return bound(ComposeForm, request, senders=list(approved.values_list("name", flat=True)))


def _preview(request: CustomerRequest, form: ComposeForm) -> dict[str, Any]:
    wanted = form.send_request() if form.is_bound else SendRequest([], "", sender=next(iter(form.senders), ""))
    contract = contract_of(request.customer)
    tariff = contract.tariff() if contract else Tariff(Terms(), [])
    balance = balance_of(request.customer, contract, tariff.terms)
    pasted = tidy.pasted_characters(wanted.text)
    context: dict[str, Any] = {
        "form": form,
        "wanted": wanted,
        "terms": tariff.terms,
        "balance": balance,
        "rates": {kind: tariff.price(service, _TYPICAL, 1) for kind, service in SERVICES.items()},
        "from_name": wanted.sender and not names.is_number(wanted.sender),
        "pasted": [tidy.shown(character) for character in pasted],
        "replaced_text": tidy.replace_pasted(wanted.text) if pasted else "",
        "opens_at": Preferences.of(request.customer).next_opening(timezone.now()) if not wanted.send_at else None,
    }
    try:
        content = context["content"] = compose(wanted, tariff.terms)
        context["outsiders"] = [tidy.shown(character) for character in gsm.outsiders(content.text)[:10]]
        if wanted.text:
            quoted = context["quote"] = quote(request.customer, wanted)
            context["rejected"] = [(typed, Rejection(code).label) for typed, code in quoted.rejected[:REJECTED_SHOWN]]
            context["more_rejected"] = max(0, len(quoted.rejected) - REJECTED_SHOWN)
            if (
                not quoted.send_at
                and quoted.recipients
                and balance.spendable is not None
                and quoted.cost > balance.spendable
            ):
                raise shortage(balance.prepaid, quoted.cost, balance.spendable)
    except Refusal as refusal:
        context["refusal"] = refusal
    return context
