"""The admin's first page: what needs a person."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db.models import Func, IntegerField, Model, QuerySet, Sum
from django.db.models.functions import Now
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from accounts.models import Customer, Operator
from billing.claims.models import Complaint
from billing.contracts.models import Contract
from billing.dates import add_months, month_of
from billing.invoices.ksef.models import Filing
from billing.invoices.models import Document
from billing.invoices.receivables import debts_among, unpaid_documents
from billing.packages.models import Order
from billing.payments.arrears import paid_but_suspended
from billing.payments.models import Debtor, Payment
from billing.shares.models import Imbalance, Refund
from messaging import going_live
from messaging.carriers.models import Bind, Link, Route
from messaging.reports import disk
from messaging.senders.models import Sender
from messaging.sends.models import Send
from messaging.sends.queueing.models import Batch
from panel import money
from panel.outbox.models import Mail

USUAL_WAIT = timedelta(minutes=15)
Figure = tuple[str, type[Model], dict[str, Any], object]  # A title, the list that it leads to, its filter, a value.


def admin_dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    """Add the cards of the admin's first page to its context.

    Staff see only those whose list they may open, and of those that need attention only the ones with a count.
    """
    up = Bind.objects.filter(is_up=True, leased_until__gt=Now()).values("link")
    overdue = timezone.now() - USUAL_WAIT
    queued = Batch.unscoped.filter(not_before__lt=overdue).aggregate(
        total=Sum(Func("message_ids", function="cardinality", output_field=IntegerField()))
    )
    today = timezone.localdate()
    debts = debts_among(Document.unscoped.all())
    sales = Document.unscoped.filter(kind__in=[Document.Kind.VAT, Document.Kind.CORRECTION])
    owed = unpaid_documents(Document.unscoped.exclude(kind=Document.Kind.PROFORMA))
    stuck_mail = Mail.objects.filter(status=Mail.Status.WAITING, created_at__lt=overdue)
    signed = Contract.unscoped.filter(status=Contract.Status.PENDING).exclude(signed_on=None)
    attention: list[Figure] = [
        (_("Contracts to activate"), Contract, {"status__exact": "pending", "signed_on__isempty": 0}, signed.count()),
        (_("Complaints to answer"), Complaint, {"due_on__isempty": 0}, Complaint.unscoped.exclude(due_on=None).count()),
        (
            _("Of those, due within a week"),
            Complaint,
            {"due_on__isempty": 0},
            Complaint.unscoped.filter(due_on__lte=today + timedelta(days=7)).count(),
        ),
        _waiting(_("Sender names to approve"), Sender, status="pending"),
        _waiting(_("Held sends"), Send, status="held"),
        _waiting(_("Payments that need a decision"), Payment, status="waiting"),
        (_("Customers in arrears"), Debtor, {}, debts.order_by().values("customer").distinct().count()),
        (_("Paid, but still suspended"), Debtor, {}, paid_but_suspended().count()),
        _waiting(_("Orders to carry out"), Order, status="awaiting_start"),
        _waiting(_("Invoices that KSeF rejected"), Filing, status="rejected"),
        _waiting(_("Invoices waiting for KSeF"), Filing, status="waiting"),
        _waiting(_("Customers with no address for invoices"), Customer, address=""),
        _waiting(_("Network shares to review"), Imbalance, is_handled=False),
        _waiting(_("Refunds to pay out"), Refund, is_paid_out=False),
        (_("Links that are down"), Link, {}, Link.objects.filter(is_enabled=True).exclude(id__in=up).count()),
        (_("Messages queued for over 15 minutes"), Send, {"status__exact": "sending"}, queued["total"] or 0),
        (_("Emails waiting for over 15 minutes"), Mail, {"status__exact": "waiting"}, stuck_mail.count()),
    ]
    finance = [
        (_("Invoiced this month, net"), Document, {}, _sum(sales.filter(issued_on__range=month_of(today)), "net")),
        (
            _("Invoiced last month, net"),
            Document,
            {},
            _sum(sales.filter(issued_on__range=month_of(add_months(today, -1))), "net"),
        ),
        (_("Receivables, gross"), Document, {"payment": "unpaid"}, _sum(owed, "receivable__unpaid")),
        (_("Of that, overdue"), Document, {"payment": "overdue"}, _sum(debts, "receivable__unpaid")),
    ]
    return context | {
        "title": _("Overview"),
        "cards": [card for card in _cards(request, attention) if card["count"]],
        "finance": _cards(request, finance),
        "steps_left": sum(not step.is_done for step in going_live.steps()),
        "disk_shortage": disk.shortage(),
        "simulated": not Route.objects.exists(),
        "cannot_invoice": not Operator.get().can_invoice,
    }


def _waiting(title: str, model: type[Model], **filters: Any) -> Figure:
    query = {f"{name}__exact": int(value) if isinstance(value, bool) else value for name, value in filters.items()}
    return title, model, query, model._default_manager.filter(**filters).count()


def _sum(documents: QuerySet[Document], field: str) -> str:
    return money.display_sum(documents.aggregate(total=Sum(field))["total"] or money.ZERO)


def _cards(request: HttpRequest, figures: Iterable[Figure]) -> list[dict[str, Any]]:
    cards = []
    for title, model, query, count in figures:
        app = model._meta.app_label
        name = model._meta.model_name
        if request.user.has_perm(f"{app}.view_{name}"):
            cards.append(
                {"title": title, "count": count, "url": reverse(f"admin:{app}_{name}_changelist", query=query)}
            )
    return cards
