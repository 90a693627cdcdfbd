"""Staff's pages for outages and complaints."""

import functools
from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.db import transaction
from django.db.models import QuerySet
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.utils.formats import date_format
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts import attachments
from accounts.admin_base import AuditedAdmin
from billing.claims import complaints, outages
from billing.claims.forms import (
    DecisionForm,
    ExtensionForm,
    OutageForm,
    StaffAppealForm,
    StaffComplaintForm,
    StaffDocumentsForm,
)
from billing.claims.models import Complaint, Outage
from panel import money
from panel.admin_actions import FittingActions
from panel.admin_parts import ReadOnly
from panel.pages import bound


@admin.register(Outage)
class OutageAdmin(AuditedAdmin):
    """Edits outages and planned work. Adding, changing or deleting one emails the customers whom it affects."""

    form = OutageForm
    list_display = ["kind", "starts_at", "ends_at", "description"]
    list_filter = ["kind"]
    autocomplete_fields = ["customers"]

    def save_model(self, request: HttpRequest, obj: Outage, form: Any, change: bool) -> None:
        """Note what customers knew before the edit."""
        form.announced = outages.Announcement.of(obj.id) if change else None
        super().save_model(request, obj, form, change)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        """Announce the outage or its change, now that its list of customers is saved."""
        super().save_related(request, form, formsets, change)
        if change:
            outages.announce_change(form.announced)
        else:
            outages.announce(form.instance)

    def delete_model(self, request: HttpRequest, obj: Outage) -> None:
        outages.withdraw(obj)

    @transaction.atomic
    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Outage]) -> None:
        for outage in queryset:
            outages.withdraw(outage)


@admin.register(Complaint)
class ComplaintAdmin(ReadOnly, FittingActions, AuditedAdmin):
    """Lists complaints, the earliest due first, and lets staff enter and answer them."""

    list_display = ["__str__", "customer", "service", "status", "received_on", "due_on"]
    list_filter = ["status", ("due_on", admin.EmptyFieldListFilter)]
    ordering = ["due_on", "-id"]
    search_fields = ["customer__name", "service"]
    fields = [
        "contract",
        "status",
        "due_on",
        "appeal_until",
        "channel",
        "service",
        "period_from",
        "period_to",
        "event",
        "demand",
        "history",
    ]
    actions_list = ["enter"]
    actions_detail = ["decide", "extend", "appeal", "attach"]
    shown_if = {
        "decide": lambda complaint: complaint.status != Complaint.Status.UPHELD,
        "extend": lambda complaint: (
            complaint.status == Complaint.Status.OPEN and complaint.contract.terms().may_extend_answer
        ),
        "appeal": lambda complaint: complaint.appeal_until,
        "attach": lambda complaint: complaint.is_undecided,
    }

    @admin.display(description=_("History"))
    def history(self, complaint: Complaint) -> str:
        """Show the complaint's steps in order, with their refunds and files."""
        rows = [
            (
                date_format(turn.day, "SHORT_DATE_FORMAT"),
                turn,
                turn.text,
                money.display_sum(turn.refund) if turn.refund else "",
                attachments.admin_links(turn.files),
            )
            for turn in complaint.turns.all()
        ]
        return format_html_join("", '<div class="mb-2">{} <strong>{}</strong> {} {}{}</div>', rows)

    @action(description=_("Enter a complaint"), permissions=["act"])
    def enter(self, request: HttpRequest) -> HttpResponse:
        """File a complaint that came by letter, email or phone."""
        return self.ask(request, _("Enter a complaint"), bound(StaffComplaintForm, request), complaints.file)

    @action(description=_("Decide"), permissions=["act"])
    def decide(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask for the answer to a complaint or its appeal, and give it."""
        complaint = self.row(request, object_id)
        form = bound(DecisionForm, request, complaint=complaint)
        warning = _("The customer is emailed the answer at once. An upheld complaint cannot be rejected afterwards.")
        decide = functools.partial(complaints.decide, complaint)
        return self.ask(request, _("Decide"), form, decide, f"{_summary(complaint)}\n\n{warning}", back_to=complaint)

    @action(description=_("Extend the time"), permissions=["act"])
    def extend(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask for a later day by which to answer, and tell the customer."""
        return self._ask_about(request, object_id, _("Extend the time"), ExtensionForm, complaints.extend)

    @action(description=_("Enter an appeal"), permissions=["act"])
    def appeal(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """File an appeal that came outside the panel."""
        return self._ask_about(request, object_id, _("Enter an appeal"), StaffAppealForm, complaints.appeal)

    @action(description=_("Add attachments"), permissions=["act"])
    def attach(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Add files that came outside the panel."""
        return self._ask_about(request, object_id, _("Add attachments"), StaffDocumentsForm, complaints.add_documents)

    def _ask_about(
        self, request: HttpRequest, object_id: str, title: object, form: type[BaseForm], rule: Callable[..., Complaint]
    ) -> HttpResponse:
        complaint = self.row(request, object_id)
        act = functools.partial(rule, complaint)
        return self.ask(request, title, bound(form, request), act, _summary(complaint), back_to=complaint)


def _summary(complaint: Complaint) -> str:
    """Say whose complaint it is and what it is about, above a form that acts on it."""
    facts = [
        (_("Customer"), complaint.customer),
        (_("Status"), complaint.get_status_display()),
        (_("Service"), complaint.service),
        (_("Period"), f"{date_format(complaint.period_from)} – {date_format(complaint.period_to)}"),
        (_("The customer's demand"), complaint.demand),
    ]
    return "\n".join([str(complaint), *(f"{label}: {value}" for label, value in facts)])
