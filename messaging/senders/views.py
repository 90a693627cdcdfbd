"""The pages on which a customer asks for senders."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.attachments import DocumentsField
from accounts.roles import Permission
from messaging.schedules.uses import uses_of
from messaging.senders import rules
from messaging.senders.models import Sender
from messaging.sends.views.deleting import will_be_held
from panel.pages import bound, reporting


class SenderForm(forms.Form):
    """Asks for a new sender."""

    name = forms.CharField(
        label=_("Name or phone number"),
        max_length=30,
        help_text=_("Up to 11 letters without Polish marks, digits, spaces, dots and hyphens."),
    )
    justification = forms.CharField(
        label=_("How it relates to your company"),
        required=False,
        max_length=2000,
        help_text=_("For example: our shop's name. This speeds up approval."),
        widget=forms.Textarea({"rows": 2}),
    )


class ProofForm(forms.Form):
    """Takes a document or a declaration of the customer's right to a name."""

    justification = forms.CharField(
        label=_("Declaration"), required=False, max_length=2000, widget=forms.Textarea({"rows": 4})
    )
    proof = DocumentsField(1, label=_("Document"), required=False)


@customer_view(Permission.SEND)
def senders(request: CustomerRequest) -> HttpResponse:
    """List the customer's senders, with a form that asks for another."""
    form = bound(SenderForm, request)
    if form.is_valid():
        with reporting(request, "", form):
            sender = rules.request_sender(request.customer, **form.cleaned_data)
            if sender.status == Sender.Status.PROOF_NEEDED:
                return redirect("sender-proof", sender.id)
            messages.success(request, _("We have your request and will email you our decision."))
            return redirect("senders")
    uses = uses_of(request.customer)
    own = Sender.objects.of(request.customer).order_by("name")
    context = {"form": form, "senders": [(sender, will_be_held(uses.of_sender(sender.name))) for sender in own]}
    return render(request, "senders/list.html", context)


@customer_view(Permission.SEND)
def proof(request: CustomerRequest, id: int) -> HttpResponse:
    """Take the proof that staff need for a sender."""
    sender = get_object_or_404(Sender.objects.of(request.customer), id=id)
    form = bound(ProofForm, request, initial={"justification": sender.justification})
    if form.is_valid():
        with reporting(request, _("We have your request and will email you our decision."), form):
            rules.supply_proof(sender, **form.cleaned_data)
            return redirect("senders")
    context = {"form": form, "sender": sender, "imitated": rules.imitated_name(sender.name)}
    return render(request, "senders/proof.html", context)


@require_POST
@customer_view(Permission.SEND)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    """Delete a sender."""
    with reporting(request, _("The sender has been removed.")):
        rules.remove_sender(request, get_object_or_404(Sender.objects.of(request.customer), id=id))
    return redirect("senders")
