from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from billing.invoices.models import Document
from billing.ledger.balances import spent_in
from billing.ledger.postings import current_period
from billing.packages.forecast import pools_of, spent_pools
from billing.packages.funds import Funds
from billing.packages.steps import offer_to_send, steps_for
from messaging.reports import itemised
from messaging.reports.export import export_messages, messages_of_period
from messaging.reports.figures import period_report, send_rows
from messaging.reports.forms import ReportFilter, last_days
from messaging.sends.models import Send, SendStatus
from panel import memo
from panel.pages import month_named, reporting


@customer_view(Permission.BALANCE)
def dashboard(request: CustomerRequest) -> HttpResponse:
    with memo.remembering_for(request.customer.id):  # Several parts of the page read the contract and its prices.
        return render(request, "dashboard.html", _dashboard_context(request))


def _dashboard_context(request: CustomerRequest) -> dict[str, object]:
    customer = request.customer
    funds = Funds.of(customer)
    since, until = last_days()
    report = period_report(customer, since, until)
    context: dict[str, object] = {
        "funds": funds,
        "steps": steps_for(funds, request.membership.permissions),
        "compose": offer_to_send(funds, request.membership.permissions),
        "pools": pools_of(funds.packages) + spent_pools(customer, funds.packages),
        "spent": spent_in(customer, current_period()),
        "totals": report.totals,
        "chart": report.chart(since, until),
    }
    if Permission.READ in request.membership.permissions:
        sends = Send.objects.of(customer).defer(*Send.BULKY).order_by("-id")
        context |= {
            "rows": send_rows(customer, list(sends[:5])),
            "held": sends.filter(status=SendStatus.HELD)[:3],
        }
    return context


@customer_view(Permission.READ)
def reports(request: CustomerRequest) -> HttpResponse:
    form = ReportFilter(request.GET, customer=request.customer)
    context: dict[str, object] = {"filter": form}
    if form.is_valid():
        report = period_report(request.customer, **form.cleaned_data)
        context |= {"report": report, "chart": report.chart(form.cleaned_data["since"], form.cleaned_data["until"])}
    return render(request, "reports/period.html", context)


@customer_view(Permission.READ)
def export(request: CustomerRequest) -> HttpResponseBase:
    form = ReportFilter(request.GET, customer=request.customer)
    if form.is_valid():
        with reporting(request, ""):
            found = messages_of_period(request.customer, **form.cleaned_data)
            return export_messages(request, request.customer, found, request.GET.get("format", ""))
    return redirect(reverse("reports", query=request.GET))


@customer_view(Permission.BILLING)
def itemised_invoice(request: CustomerRequest, id: int) -> HttpResponseBase:
    document = get_object_or_404(Document.objects.of(request.customer), id=id)
    may_read = Permission.READ in request.membership.permissions
    with reporting(request, ""):
        return itemised.for_document(document, request.GET.get("format", ""), with_recipients=may_read)
    return redirect("invoice", id)


@customer_view(Permission.BILLING)
def itemised_month(request: CustomerRequest) -> HttpResponseBase:
    month = month_named(request.GET.get("month", ""))
    may_read = Permission.READ in request.membership.permissions
    with reporting(request, ""):
        return itemised.for_month(request.customer, month, request.GET.get("format", ""), with_recipients=may_read)
    return redirect("balance")
