"""The customer's pages for invoices and other documents."""

import base64

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from accounts.access import CustomerRequest, customer_view
from accounts.identifiers import spaced_account
from accounts.roles import Permission
from billing.invoices import pdf
from billing.invoices.due import due_on
from billing.invoices.ksef import delivery, fa3
from billing.invoices.models import Document
from panel.paging import page_of


@customer_view(Permission.BILLING)
def documents(request: CustomerRequest) -> HttpResponse:
    """List the customer's documents, the newest first."""
    found = Document.objects.of(request.customer).select_related("receivable", "filing")
    page = page_of(request, found.defer("filing__xml", "filing__receipt"))
    return render(request, "invoices/list.html", {"page": page})


@customer_view(Permission.BILLING)
def document(request: CustomerRequest, id: int) -> HttpResponse:
    """Show one document, with a QR code for the transfer while something is left to pay."""
    found = get_object_or_404(Document.objects.of(request.customer), id=id)
    if reason := delivery.why_withheld(found):
        return render(request, "invoices/withheld.html", {"document": found, "reason": reason})
    due = due_on(found)
    context = {"document": found, "due": due, "account": spaced_account(due.document.seller["bank_account"])}
    if due.amount:
        context["qr"] = base64.b64encode(pdf.qr_svg(pdf.transfer_code(due.document, due.amount)).encode()).decode()
    return render(request, "invoices/document.html", context)


@customer_view(Permission.BILLING)
def download(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Answer with a document's PDF."""
    found = get_object_or_404(Document.objects.of(request.customer), id=id)
    return redirect("invoice", id) if found.is_withheld else pdf.download(found)


@customer_view(Permission.BILLING)
def xml(request: CustomerRequest, id: int) -> HttpResponseBase:
    """Answer with an invoice's XML in FA(3)."""
    found = get_object_or_404(Document.objects.of(request.customer), id=id)
    return redirect("invoice", id) if found.is_withheld else fa3.download(found)
