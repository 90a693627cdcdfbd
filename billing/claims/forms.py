"""The forms for complaints, appeals and their answers."""

from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.attachments import DocumentsField
from billing.claims.models import Complaint
from billing.contracts.models import Contract
from panel.admin_parts import ActionForm, once_field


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

    upheld = forms.BooleanField(label=_("Upheld, in whole or in part"), required=False)
    refund = forms.DecimalField(label=_("Net refund"), required=False, min_value=0, max_digits=11, decimal_places=2)


class ExtensionForm(ActionForm):
    """Takes a later deadline for the answer, and the reasons for it."""

    day = forms.DateField(label=_("Answer due by"))
    text = _text_field(_("Reasons"), 5000)
