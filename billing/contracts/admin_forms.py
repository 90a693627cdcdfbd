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
    """Asks for a remark, which the customer will see."""

    note = forms.CharField(
        label=_("Remarks"), required=False, max_length=2000, widget=forms.Textarea, help_text=_("The customer sees it.")
    )


class DayForm(ActionForm):
    """Asks for the day on which something happened."""

    day = forms.DateField(label=_("Day"), initial=timezone.localdate)


class LetterForm(ActionForm):
    """Asks when a customer's letter arrived, and for its scan."""

    day = forms.DateField(
        label=_("Received on"), initial=timezone.localdate, validators=[MaxValueValidator(timezone.localdate)]
    )
    uploads = DocumentsField(1, label=_("Signed document"), required=False)


class ActivationForm(ActionForm):
    """Asks for a contract's first day and the length of its fixed term."""

    day = forms.DateField(
        label=_("First day"), initial=timezone.localdate, validators=[MinValueValidator(timezone.localdate)]
    )
    months = forms.IntegerField(label=_("Months of the fixed term (0: indefinite)"), min_value=0, max_value=120)


class NoticeForm(LetterForm):
    """Asks for a notice, and which side gave it."""

    by_operator = forms.BooleanField(label=_("It is the operator's notice"), required=False)


class ObjectionForm(LetterForm):
    """Asks for an objection, and the announced version that it is against."""

    version = forms.ModelChoiceField(Version.objects.exclude(announced_on=None), label=_("Version of terms and prices"))


class TerminationForm(NoteForm):
    """Asks on which of the offer's grounds the operator terminates, and whether to charge for it."""

    ground = forms.ChoiceField(label=_("Ground"))
    day = forms.DateField(
        label=_("The notice was posted on"), initial=timezone.localdate, help_text=_("This is the contract's last day.")
    )
    charge = forms.BooleanField(label=_("Charge the remaining fees and take back discounts"), required=False)

    def __init__(self, *args: Any, offer: Offer, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["ground"].choices = [(ground, Ground(ground).label) for ground in offer.grounds or Ground.values]  # type: ignore[attr-defined]


class PlanForm(ActionForm):
    """Asks for the plan to move to."""

    plan = forms.ModelChoiceField(Plan.objects, label=_("Plan"), help_text=_("From the first day of the next month."))
