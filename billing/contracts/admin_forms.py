"""What staff enter for each step of a contract."""

from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.attachments import DocumentsField
from billing.offers.models import Ground, Offer, Plan, Version
from panel.admin_parts import ActionForm


class NoteForm(ActionForm):
    note = forms.CharField(
        label=_("Remarks"), required=False, max_length=2000, widget=forms.Textarea, help_text=_("The customer sees it.")
    )


class DayForm(ActionForm):
    day = forms.DateField(label=_("Day"), initial=timezone.localdate)


class LetterForm(ActionForm):
    day = forms.DateField(
        label=_("Received on"), initial=timezone.localdate, validators=[MaxValueValidator(timezone.localdate)]
    )
    uploads = DocumentsField(1, label=_("Signed document"), required=False)


class ActivationForm(ActionForm):
    day = forms.DateField(
        label=_("First day"), initial=timezone.localdate, validators=[MinValueValidator(timezone.localdate)]
    )
    months = forms.IntegerField(label=_("Months of the fixed term (0: indefinite)"), min_value=0, max_value=120)


class NoticeForm(LetterForm):
    by_operator = forms.BooleanField(label=_("It is the operator's notice"), required=False)


class ObjectionForm(LetterForm):
    version = forms.ModelChoiceField(Version.objects.exclude(announced_on=None), label=_("Version of terms and prices"))


class TerminationForm(NoteForm):
    ground = forms.ChoiceField(label=_("Ground"))
    day = forms.DateField(
        label=_("The notice was posted on"), initial=timezone.localdate, help_text=_("This is the contract's last day.")
    )
    charge = forms.BooleanField(label=_("Charge the remaining fees and take back discounts"), required=False)

    def __init__(self, *args: Any, offer: Offer, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["ground"].choices = [(each, Ground(each).label) for each in offer.grounds or Ground.values]  # type: ignore[attr-defined]


class PlanForm(ActionForm):
    plan = forms.ModelChoiceField(Plan.objects, label=_("Plan"), help_text=_("From the first day of the next month."))
