"""The forms for complaints, appeals and their answers, and for outages."""

from datetime import timedelta
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.attachments import DocumentsField
from billing.claims import outages
from billing.claims.models import Complaint, Outage
from billing.contracts.models import Contract
from panel import bounds
from panel.admin_parts import ActionForm, once_field
from panel.errors import Refusal


def _date_field(label: Any) -> forms.DateField:
    return forms.DateField(label=label, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))


def _text_field(label: Any, most: int) -> forms.CharField:
    return forms.CharField(label=label, max_length=most, widget=forms.Textarea({"rows": 3}))


class ComplaintForm(forms.Form):
    """Takes a customer's complaint. The key keeps a second click from filing it twice."""

    service = forms.CharField(
        label=_("Service"), max_length=100, help_text=_("Such as Full SMS, or an invoice's number.")
    )
    event = _text_field(_("What happened"), 5000)
    period_from = _date_field(_("First day"))
    period_to = _date_field(_("Last day"))
    demand = _text_field(_("What you ask for"), 2000)
    uploads = DocumentsField(label=_("Attachments"), required=False)
    key = once_field()


class AppealForm(forms.Form):
    """Takes the reasons for an appeal, with any files."""

    text = _text_field(_("Reasons"), 5000)
    uploads = DocumentsField(label=_("Attachments"), required=False)


class DocumentsForm(forms.Form):
    """Takes further files for a complaint."""

    uploads = DocumentsField(label=_("Attachments"))
    text = forms.CharField(label=_("Note"), required=False, max_length=2000, widget=forms.Textarea({"rows": 3}))


class StaffDocumentsForm(ActionForm, DocumentsForm):
    """Takes further files that came outside the panel."""


class StaffComplaintForm(ActionForm, ComplaintForm):
    """Takes a complaint that came outside the panel, with whose it is, and how and when it came."""

    contract = forms.ModelChoiceField(Contract.unscoped.select_related("customer", "plan"), label=_("Contract"))
    channel = forms.ChoiceField(label=_("Filed"), choices=Complaint.Channel.choices[1:])
    received_on = forms.DateField(label=_("Received on"), initial=timezone.localdate)
    field_order = ["contract", "channel", "received_on"]


class StaffAppealForm(ActionForm, AppealForm):
    """Takes an appeal that came outside the panel, with the day on which it came."""

    day = forms.DateField(label=_("Received on"), initial=timezone.localdate)


class DecisionForm(ActionForm, AppealForm):
    """Takes the answer to a complaint or an appeal: its reasons, its verdict and any refund."""

    upheld = forms.TypedChoiceField(
        label=_("Decision"),
        choices=[
            ("", _("Choose…")),
            ("on", _("Upheld, in whole or in part")),
            ("off", Complaint.Status.REJECTED.label),
        ],
        coerce=lambda choice: choice == "on",
    )
    refund = forms.DecimalField(label=_("Net refund"), required=False, min_value=0, max_digits=11, decimal_places=2)
    shown_status = forms.CharField(required=False, widget=forms.HiddenInput)
    field_order = ["upheld", "refund", "text"]

    def __init__(self, *args: Any, complaint: Complaint | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.status = complaint.status if complaint else ""
        self.initial["shown_status"] = self.status

    def clean(self) -> None:
        """Refuse an answer that was written before a colleague's. It would be taken for the answer to an appeal."""
        if self.cleaned_data.pop("shown_status", "") not in ("", self.status):
            raise forms.ValidationError(_("The complaint has changed since you opened this form. Open it again."))


class ExtensionForm(ActionForm):
    """Takes a later deadline for the answer, and the reasons for it."""

    day = forms.DateField(label=_("Answer due by"))
    text = _text_field(_("Reasons"), 5000)


class OutageForm(forms.ModelForm):
    """Edits an outage. It refuses impossible times, and planned work that gives customers too little notice."""

    def clean(self) -> None:
        super().clean()
        if not self.errors:
            try:
                self._check_times()
                self._check_notice()
            except Refusal as refusal:
                refusal.add_to(self)

    def _check_times(self) -> None:
        given = self.cleaned_data
        start = given["starts_at"]
        today = timezone.localdate()
        is_fault = given["kind"] == Outage.Kind.FAULT  # Nobody knows of one beforehand.
        bounds.check_day(start.date(), "starts_at", last=today if is_fault else None)
        if end := given["ends_at"]:
            if end <= start:
                raise Refusal("invalid_period", _("The end must not precede the start."), field="ends_at")
            bounds.check_day(end.date(), "ends_at", start.date())
        if reported := given["reported_at"]:
            bounds.check_day(reported.date(), "reported_at", min(start.date(), today), today)
        lasted = max((end or timezone.now()) - start, timedelta())
        if given["unhelped_minutes"] > lasted / timedelta(minutes=1):
            message = _("That is longer than the outage has lasted.")
            raise Refusal("invalid_period", message, field="unhelped_minutes")

    def _check_notice(self) -> None:
        """Planned work that is new or moved needs notice to all its customers, and any other to those who are added."""
        given = self.cleaned_data
        if given["kind"] != Outage.Kind.PLANNED:
            return
        if not self.instance.id or {"kind", "starts_at"} & set(self.changed_data):
            outages.check_notice(given["starts_at"], given["customers"])
            return
        affected = {contract.customer for contract in outages.contracts_affected(given["customers"])}
        if added := affected - outages.Announcement.of(self.instance.id).customers:
            outages.check_notice(given["starts_at"], added)
