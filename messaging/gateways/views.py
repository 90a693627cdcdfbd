"""The pages on which a customer sets up SMPP and MM7 accounts and email gates."""

from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from django import forms
from django.conf import settings
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from accounts.access import CustomerRequest, code_required, customer_view
from accounts.forms import NetworksField
from accounts.roles import Permission
from billing.contracts.rules import contract_of
from messaging.gateways.direct import accounts
from messaging.gateways.mail import mailbox
from messaging.gateways.models import DirectAccount, MailGate
from messaging.senders.rules import approved_names
from panel.pages import bound, reporting, show_once, shown_once


class NamedForm(forms.Form):
    """The base of forms for credentials that the customer gives a name to."""

    name = forms.CharField(label=_("Name"), max_length=80, help_text=_("What will use it, such as the shop."))


class AccountForm(NamedForm):
    """Opens an account for SMPP and MM7."""

    allowed_networks = NetworksField()
    mm7_url = forms.CharField(label=_("Your address for MM7 reports and inbound MMS"), required=False, max_length=1000)


class GateForm(NamedForm):
    """Opens an email gate, with a choice of the customer's approved senders."""

    sender = forms.CharField(label=_("Sender"), required=False)
    allowed_from = forms.EmailField(
        label=_("Only from this address"),
        required=False,
        max_length=254,
        help_text=_("Leave empty to take email from anyone who knows the secret address."),
    )

    def __init__(self, *args: Any, senders: Sequence[str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["sender"].widget = forms.Select(choices=[("", "Eco"), *((name, name) for name in senders)])


@customer_view(Permission.MANAGE)
@code_required
def smpp_accounts(request: CustomerRequest) -> HttpResponse:
    """List the SMPP and MM7 accounts, with a form that opens another and shows its password once."""
    form = bound(AccountForm, request)
    config = settings.CONFIG
    if form.is_valid():
        with reporting(request, "", form):
            _account, password = accounts.open_account(request.customer, request=request, **form.cleaned_data)
            show_once(request, password)
            return redirect("smpp-accounts")
    contract = contract_of(request.customer)
    tls_note = " (TLS)" if config.smpp_certificate else ""
    context = {
        "form": form,
        "secret": shown_once(request),
        "has_access": contract and contract.terms().direct_access,
        "accounts": DirectAccount.objects.of(request.customer)
        .filter(token__revoked_at=None)
        .select_related("token__created_by")
        .order_by("-id"),
        "smpp": config.smpp_listen and f"{urlsplit(config.url).hostname}:{config.smpp_listen[1]}{tls_note}",
        "mm7": config.url + reverse("mm7"),
    }
    return render(request, "gateways/smpp.html", context)


@customer_view(Permission.MANAGE)
@code_required
def mail_gates(request: CustomerRequest) -> HttpResponse:
    """List the email gates, with a form that opens another and shows its secret address once."""
    form = bound(GateForm, request, senders=approved_names(request.customer))
    if form.is_valid():
        with reporting(request, "", form):
            _gate, address = mailbox.open_gate(request.customer, request=request, **form.cleaned_data)
            show_once(request, address)
            return redirect("mail-gates")
    gates = (
        MailGate.objects.of(request.customer)
        .filter(token__revoked_at=None)
        .select_related("token__created_by")
        .order_by("-id")
    )
    return render(
        request,
        "gateways/mail.html",
        {"form": form, "secret": shown_once(request), "gates": gates, "is_on": settings.CONFIG.imap_url != ""},
    )
