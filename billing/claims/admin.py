"""Staff's pages for outages and complaints."""

from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.formats import date_format
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts import attachments
from accounts.admin_base import AuditedAdmin
from billing.claims import complaints, outages
from billing.claims.forms import DecisionForm, ExtensionForm, StaffAppealForm, StaffComplaintForm
from billing.claims.models import Complaint, Outage
from panel import money
from panel.admin_parts import ReadOnly
from panel.errors import as_validation_error
from panel.pages import bound


class OutageForm(forms.ModelForm):
    """Edits an outage, and refuses planned work that gives customers too little notice."""

    def clean(self) -> None:
        """Check that the end follows the start, and that new or moved planned work is announced in time."""
        super().clean()
        given = self.cleaned_data
        if "starts_at" in given and given.get("ends_at") and given["ends_at"] <= given["starts_at"]:
            self.add_error("ends_at", _("The end must not precede the start."))
        elif (
            given.get("kind") == Outage.Kind.PLANNED
            and "starts_at" in given
            and {"kind", "starts_at"} & set(self.changed_data)
        ):
            with as_validation_error():
                outages.check_notice(given["starts_at"], given.get("customers", ()))


@admin.register(Outage)
class OutageAdmin(AuditedAdmin):
    """Edits outages and planned work. Saving one emails the customers whom it affects."""

    form = OutageForm
    list_display = ["kind", "starts_at", "ends_at", "description"]
    list_filter = ["kind"]
    autocomplete_fields = ["customers"]

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        """Announce the outage, now that its list of customers is saved."""
        super().save_related(request, form, formsets, change)
        outages.announce(form.instance)


@admin.register(Complaint)
class ComplaintAdmin(ReadOnly, AuditedAdmin):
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
    actions_detail = ["decide", "extend", "appeal"]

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
        return self.ask_about(request, object_id, _("Decide"), DecisionForm, complaints.decide)

    @action(description=_("Extend the time"), permissions=["act"])
    def extend(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask for a later day by which to answer, and tell the customer."""
        return self.ask_about(request, object_id, _("Extend the time"), ExtensionForm, complaints.extend)

    @action(description=_("Enter an appeal"), permissions=["act"])
    def appeal(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """File an appeal that came outside the panel."""
        return self.ask_about(request, object_id, _("Enter an appeal"), StaffAppealForm, complaints.appeal)
