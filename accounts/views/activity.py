"""The page on which owners see what was done in their account."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from accounts.access import CustomerRequest, customer_view
from accounts.activity import entry_for, events_of
from accounts.roles import Permission
from panel.paging import page_of


class ActivityFilter(forms.Form):
    """Narrows the activity to one person or token."""

    who = forms.CharField(label=_("Email address or token's name"), required=False, max_length=254)


@customer_view(Permission.MANAGE)
def activity(request: CustomerRequest) -> HttpResponse:
    """List the customer's events, newest first."""
    form = ActivityFilter(request.GET)
    events = events_of(request.customer)
    if not form.is_valid():
        events = events.none()
    elif who := form.cleaned_data["who"]:
        events = events.filter(actor__icontains=who, by_operator=False)
    page = page_of(request, events)
    context = {"form": form, "page": page, "entries": [entry_for(event) for event in page.items]}
    return render(request, "accounts/activity.html", context)
