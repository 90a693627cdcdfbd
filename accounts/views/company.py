"""The customer's pages for its own details and documents."""

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _

from accounts import attachments, customers
from accounts.access import CustomerRequest, customer_view
from accounts.forms import CompanyForm
from accounts.models import Attachment, Customer
from accounts.roles import Permission
from panel.pages import editing, form_view, reporting


@customer_view(Permission.MANAGE)
def details(request: CustomerRequest) -> HttpResponse:
    """Show the company's details, and save changes to them."""
    form = editing(CompanyForm, request, instance=Customer.objects.get(id=request.customer.id))
    if form.is_valid():
        with reporting(request, _("Your changes have been saved."), form):
            customers.save_details(form.instance, request)
            return redirect("company")
    intro = _(
        "They go on your next invoices, and we are told of each change. A signed contract keeps the details that it "
        "was signed with. To change the NIP (%(nip)s), contact us."
    ) % {"nip": request.customer.nip}
    return form_view(request, _("Company details"), form, _("Save"), intro)


@customer_view(Permission.BILLING)
def attachment(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Answer with one of the customer's documents."""
    return attachments.download(get_object_or_404(Attachment.objects.of(request.customer), id=id))
