"""The customer's pages for webhooks."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, code_required, customer_view
from accounts.roles import Permission
from accounts.webhooks import events, log
from accounts.webhooks.models import Delivery, Topic
from panel.pages import bound, reporting
from panel.paging import page_of


class EndpointForm(forms.Form):
    """Takes a new webhook's address and topics."""

    url = forms.CharField(label="URL", max_length=1000, widget=forms.URLInput({"placeholder": "https://"}))
    topics = forms.MultipleChoiceField(
        label=_("Events"), choices=Topic, initial=[Topic.STATUS], widget=forms.CheckboxSelectMultiple
    )


@customer_view(Permission.MANAGE)
@code_required
def webhooks(request: CustomerRequest) -> HttpResponse:
    """List the customer's webhooks, and add one."""
    form = bound(EndpointForm, request)
    if form.is_valid():
        with reporting(request, _("Your changes have been saved."), form):
            endpoint = events.add_endpoint(request.customer, created_by=request.user, **form.cleaned_data)
            audit.record(request, audit.Action.ADDED, endpoint)
            return redirect("webhook", endpoint.id)
    return render(
        request, "webhooks/list.html", {"form": form, "page": page_of(request, events.endpoints_of(request.customer))}
    )


@customer_view(Permission.MANAGE)
@code_required
def webhook(request: CustomerRequest, id: int) -> HttpResponse:
    """Show a webhook with the log of its deliveries."""
    endpoint = get_object_or_404(events.endpoints_of(request.customer), id=id)
    page = page_of(request, endpoint.deliveries.all(), log.DELIVERIES_ON_A_PAGE)
    entries = [log.entry_of(delivery) for delivery in page.items]
    return render(request, "webhooks/log.html", {"endpoint": endpoint, "page": page, "entries": entries})


@require_POST
@customer_view(Permission.MANAGE)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    """Delete a webhook and its log."""
    events.remove_endpoint(request, get_object_or_404(events.endpoints_of(request.customer), id=id))
    messages.success(request, _("The webhook has been removed."))
    return redirect("webhooks")


@require_POST
@customer_view(Permission.MANAGE)
def replay(request: CustomerRequest, id: int) -> HttpResponse:
    """Queue a delivery to be sent again."""
    delivery = get_object_or_404(Delivery.objects.of(request.customer), id=id)
    events.replay(delivery)
    messages.success(request, _("We will send it again in a moment."))
    return redirect("webhook", delivery.endpoint_id)
