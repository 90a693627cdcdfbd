"""The page of a customer's sending preferences."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.preferences.models import preferences_of
from messaging.sends.forms import PreferencesForm
from messaging.sends.queueing import pacing
from panel.pages import editing


@customer_view(Permission.MANAGE)
def preferences(request: CustomerRequest) -> HttpResponse:
    """Show and save the preferences. Messages that wait for sending hours then follow the new ones."""
    current = preferences_of(request.customer.id)
    were_closed = current.next_opening(timezone.now()) is not None
    form = editing(PreferencesForm, request, instance=current)
    if form.is_valid():
        if form.has_changed():
            form.save()
            pacing.reconsider_hours(request.customer.id, were_closed)
        messages.success(request, _("Your changes have been saved."))
        return redirect("preferences")
    return render(request, "sends/preferences.html", {"form": form})
