from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from accounts import audit
from accounts.access import CustomerRequest, code_required, customer_view
from accounts.roles import Permission
from messaging.privacy import export, people
from panel.pages import bound, reporting


class PersonForm(forms.Form):
    address = forms.CharField(label=_("Phone number or email address"), max_length=254)


@customer_view(Permission.MANAGE)
@code_required
def privacy(request: CustomerRequest) -> HttpResponse:
    """The person is always posted, so that their number stays out of addresses and logs."""
    form = bound(PersonForm, request)
    context = {}
    if form.is_valid():
        with reporting(request, "", form):
            person = people.Person(request.customer, form.cleaned_data["address"])
            if "download" in request.POST:
                audit.record(request, audit.Action.EXPORTED, "person", customer=request.customer)
                headers = {"Content-Disposition": 'attachment; filename="person.json"'}
                return JsonResponse(
                    person.details(), json_dumps_params={"indent": 1, "ensure_ascii": False}, headers=headers
                )
            if "erase" in request.POST:
                people.erase(request, person, "opt_out" in request.POST)
                messages.success(request, _("This person's data has been erased."))
                return redirect("privacy")
            context = {"person": person, "counts": person.counts()}
    return render(request, "accounts/privacy.html", {"form": form, **context})


@customer_view(Permission.MANAGE)
@code_required
def everything(request: CustomerRequest) -> HttpResponseBase:
    return export.download(request, request.customer)
