from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.dispatch import queue
from messaging.sends.forms import PreferencesForm
from messaging.sends.models import preferences_of
from panel.pages import bound


@customer_view(Permission.MANAGE)
def preferences(request: CustomerRequest) -> HttpResponse:
    form = bound(PreferencesForm, request, instance=preferences_of(request.customer.id))
    if form.is_valid():
        with transaction.atomic():
            form.save()
            queue.reconsider(request.customer)
        messages.success(request, _("Your changes have been saved."))
        return redirect("preferences")
    return render(request, "sends/preferences.html", {"form": form})
