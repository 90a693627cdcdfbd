"""The customer's pages for its own details and documents."""

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from accounts import attachments, audit
from accounts.access import CustomerRequest, customer_view
from accounts.forms import CompanyForm
from accounts.models import Attachment, Customer
from accounts.roles import Permission
from panel.pages import bound, form_view


@customer_view(Permission.MANAGE)
def details(request: CustomerRequest) -> HttpResponse:
    """Show the company's details, and save changes to them."""
    form = bound(CompanyForm, request, instance=Customer.objects.get(id=request.customer.id))
    if form.is_valid():
        changes = "; ".join(f"{name}: {form.initial[name]} → {form.cleaned_data[name]}" for name in form.changed_data)
        audit.record(request, audit.Action.CHANGED, form.save(), customer=request.customer, details=changes)
        messages.success(request, _("Your changes have been saved."))
        return redirect("company")
    intro = _("They go on your next invoices. To change the NIP (%(nip)s), contact us.") % {"nip": request.customer.nip}
    return form_view(request, _("Company details"), form, _("Save"), intro)


@customer_view(Permission.BILLING)
def attachment(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Answer with one of the customer's documents."""
    return attachments.download(get_object_or_404(Attachment.objects.of(request.customer), id=id))
