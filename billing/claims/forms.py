from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.attachments import DocumentsField
from billing.claims.models import Complaint
from billing.contracts.models import Contract
from panel.admin_parts import ActionForm, once_field


def _day(label: Any) -> forms.DateField:
    return forms.DateField(label=label, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))


def _text(label: Any, most: int) -> forms.CharField:
    return forms.CharField(label=label, max_length=most, widget=forms.Textarea({"rows": 3}))


class ComplaintForm(forms.Form):
    service = forms.CharField(
        label=_("Service"), max_length=100, help_text=_("Such as Full SMS, or an invoice's number.")
    )
    event = _text(_("What happened"), 5000)
    period_from = _day(_("First day"))
    period_to = _day(_("Last day"))
    demand = _text(_("What you ask for"), 2000)
    uploads = DocumentsField(label=_("Attachments"), required=False)
    key = once_field()


class AppealForm(forms.Form):
    text = _text(_("Reasons"), 5000)
    uploads = DocumentsField(label=_("Attachments"), required=False)


class StaffComplaintForm(ActionForm, ComplaintForm):
    contract = forms.ModelChoiceField(Contract.unscoped.select_related("customer", "plan"), label=_("Contract"))
    channel = forms.ChoiceField(label=_("Filed"), choices=Complaint.Channel.choices[1:])
    received_on = forms.DateField(label=_("Received on"), initial=timezone.localdate)
    field_order = ["contract", "channel", "received_on"]


class StaffAppealForm(ActionForm, AppealForm):
    day = forms.DateField(label=_("Received on"), initial=timezone.localdate)


class DecisionForm(ActionForm, AppealForm):
    upheld = forms.BooleanField(label=_("Upheld, in whole or in part"), required=False)
    refund = forms.DecimalField(label=_("Net refund"), required=False, min_value=0, max_digits=11, decimal_places=2)


class ExtensionForm(ActionForm):
    day = forms.DateField(label=_("Answer due by"))
    text = _text(_("Reasons"), 5000)
