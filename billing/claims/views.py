"""The customer's pages for complaints, and the page of the service's status."""

from datetime import timedelta

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view, memberships_of
from accounts.roles import Permission
from billing.claims import complaints, refunds
from billing.claims.forms import AppealForm, ComplaintForm, DocumentsForm
from billing.claims.models import Complaint, Outage
from billing.contracts.rules import contract_of, existing_contract
from billing.periods.refunds import refunds_given
from panel import money
from panel.pages import bound, form_view, reporting
from panel.paging import page_of


@customer_view(Permission.BILLING)
def listing(request: CustomerRequest) -> HttpResponse:
    """List the customer's complaints, the newest first."""
    return render(request, "claims/complaints.html", {"page": page_of(request, Complaint.objects.of(request.customer))})


@customer_view(Permission.BILLING)
def new(request: CustomerRequest) -> HttpResponse:
    """Show the form for a complaint, and file it when it is posted."""
    contract = existing_contract(request.customer)
    form = bound(ComplaintForm, request)
    if form.is_valid():
        with reporting(request, "", form):
            filed = complaints.file(contract, **form.cleaned_data)
            if filed.status != Complaint.Status.UNHEARD:  # The page of a late one explains itself.
                messages.success(request, _("We have your complaint."))
            return redirect("complaint", filed.id)
    intro = _("You can complain within %(complaint_months)s month(s). We answer in %(answer_days)s days.") % vars(
        contract.terms()
    )
    return form_view(request, _("File a complaint"), form, _("File a complaint"), intro)


@customer_view(Permission.BILLING)
def complaint(request: CustomerRequest, id: int) -> HttpResponse:
    """Show a complaint with its history, and take an appeal."""
    found = get_object_or_404(Complaint.objects.of(request.customer), id=id)
    form = bound(AppealForm, request)
    if form.is_valid():
        with reporting(request, _("We have your appeal."), form):
            complaints.appeal(found, **form.cleaned_data)
            return redirect("complaint", id)
    return render(request, "claims/complaint.html", {"complaint": found, "form": form})


@customer_view(Permission.BILLING)
def documents(request: CustomerRequest, id: int) -> HttpResponse:
    """Take further files for a complaint that has not been answered."""
    found = get_object_or_404(Complaint.objects.of(request.customer), id=id)
    form = bound(DocumentsForm, request)
    if form.is_valid():
        with reporting(request, _("We have added the files to your complaint."), form):
            complaints.add_documents(found, **form.cleaned_data)
            return redirect("complaint", id)
    return form_view(request, _("Add attachments"), form, _("Add attachments"), f"{found}: {found.service}")


def status(request: HttpRequest) -> HttpResponse:
    """Show recent outages and this year's availability to anyone. A customer also sees its own outages and refunds."""
    membership = next(iter(memberships_of(request)), None)
    contract = contract_of(membership.customer) if membership else None
    now = timezone.now()
    outages = Outage.affecting(membership.customer if membership else None)
    counted = refunds.counted_outages(contract) if contract else outages.filter(kind=Outage.Kind.FAULT)
    may_see = contract and membership and Permission.BILLING in membership.permissions
    year = timezone.localdate().year
    tiers = contract.terms().availability_tiers if contract else []
    context = {
        "frame": "base.html" if membership else "public.html",
        "is_down": outages.filter(starts_at__lte=now).exclude(ends_at__lte=now).exists(),
        "year": year,
        "availability": refunds.availability_of(counted, year),
        "promised": max((bound for bound, _percent in tiers), default=None),
        "listed": outages.exclude(ends_at__lt=now - timedelta(days=366)),
        "owed": refunds.owed_to(contract) if contract and may_see else [],
        "refunds": refunds_given(contract.customer) if contract and may_see else [],
    }
    return render(request, "claims/status.html", context)


@require_POST
@customer_view(Permission.BILLING)
def claim(request: CustomerRequest) -> HttpResponse:
    """Give the customer every refund that they can claim."""
    if total := refunds.give(existing_contract(request.customer), claimed=True):
        messages.success(
            request, _("We will take %(amount)s net off your next invoice.") % {"amount": money.display_sum(total)}
        )
    else:
        messages.info(request, _("There is nothing more to claim."))
    return redirect("status")
