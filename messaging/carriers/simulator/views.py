"""The page of simulated phones."""

from django import forms
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from accounts.access import CustomerRequest, customer_view, require
from accounts.roles import Permission
from messaging.carriers.routing import is_simulated
from messaging.carriers.simulator.fates import FAILING
from messaging.carriers.simulator.models import PhoneMessage
from messaging.inbox import receiving
from messaging.text import phones as numbers
from panel.pages import bound, reporting
from panel.paging import page_of


class PhoneForm(forms.Form):
    """A message for a simulated phone to send."""

    source = forms.CharField(label=_("From the phone"), max_length=40)
    destination = forms.CharField(label=_("To the number"), max_length=40, required=False)
    text = forms.CharField(label=_("Text"), max_length=1000, widget=forms.Textarea({"rows": 2}))

    def clean_source(self) -> str:
        try:
            return numbers.parse(self.cleaned_data["source"]).e164
        except numbers.BadNumber as error:
            raise forms.ValidationError(error.reason.label) from None


@customer_view(Permission.READ)
def phones(request: CustomerRequest) -> HttpResponse:
    """Show what the simulated phones received, with a form that answers from one of them."""
    page = page_of(request, PhoneMessage.objects.of(request.customer), 20)
    latest = next(
        (
            {"source": message.phone, "destination": message.source}
            for message in page.items
            if not message.type and not message.source[:1].isalpha()
        ),
        {},
    )
    form = bound(PhoneForm, request, initial=latest)
    if form.is_valid() and is_simulated(request.customer):
        require(request, Permission.SEND)
        with reporting(request, _("The phone has sent it."), form):
            receiving.simulate(request.customer, **form.cleaned_data)
            return redirect("inbox")
    return render(request, "simulator/phones.html", {"page": page, "failing": FAILING.items(), "form": form})
