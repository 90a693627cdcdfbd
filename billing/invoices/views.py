"""The customer's pages for invoices and other documents."""

import base64

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render

from accounts.access import CustomerRequest, customer_view
from accounts.identifiers import spaced_account
from accounts.roles import Permission
from billing.invoices import pdf
from billing.invoices.ksef import fa3
from billing.invoices.models import Document
from panel.paging import page_of


@customer_view(Permission.BILLING)
def documents(request: CustomerRequest) -> HttpResponse:
    """List the customer's documents, the newest first."""
    page = page_of(request, Document.objects.of(request.customer).select_related("receivable"))
    return render(request, "invoices/list.html", {"page": page})


@customer_view(Permission.BILLING)
def document(request: CustomerRequest, id: int) -> HttpResponse:
    """Show one document, with a QR code for the transfer while something is left to pay."""
    found = get_object_or_404(Document.objects.of(request.customer), id=id)
    context = {"document": found, "account": spaced_account(found.seller["bank_account"])}
    if unpaid := found.receivable.unpaid:
        context["qr"] = base64.b64encode(pdf.qr_svg(pdf.transfer_code(found, unpaid)).encode()).decode()
    return render(request, "invoices/document.html", context)


@customer_view(Permission.BILLING)
def download(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Answer with a document's PDF."""
    return pdf.download(get_object_or_404(Document.objects.of(request.customer), id=id))


@customer_view(Permission.BILLING)
def xml(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Answer with an invoice's XML in FA(3)."""
    return fa3.download(get_object_or_404(Document.objects.of(request.customer), id=id))
