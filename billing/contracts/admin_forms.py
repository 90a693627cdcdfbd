"""What staff enter for each step of a contract."""

from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.attachments import DocumentsField
from accounts.models import Customer
from billing.contracts import joining, plans
from billing.contracts.models import Contract
from billing.offers.models import Ground, Offer, Plan, Version
from panel.admin_parts import ActionForm
from panel.errors import as_validation_error
from panel.money import display_sum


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


class SigningForm(ActionForm):
    """Asks for the right day on which the signed copy arrived."""

    day = forms.DateField(
        label=_("Received on"), required=False, help_text=_("Leave empty if no signed copy has arrived after all.")
    )


class ContractForm(forms.ModelForm):
    """Adds or edits a contract, and refuses a second live one."""

    def clean_customer(self) -> Customer:
        with as_validation_error():
            joining.check_no_live_contract(self.cleaned_data["customer"])
        return self.cleaned_data["customer"]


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

    def __init__(self, *args: Any, contract: Contract | None = None, **kwargs: Any) -> None:
        """With a contract, each plan is shown with the fee that it would be billed there."""
        super().__init__(*args, **kwargs)
        if contract is None:
            return
        field: Any = self.fields["plan"]
        field.label_from_instance = lambda plan: f"{plan} ({display_sum(plans.move_of(contract, plan).fee)})"
        if contract.status == Contract.Status.PENDING:
            field.help_text = _("The customer gets an email, and must sign the contract for the new plan.")
        if plans.has_own_fee(contract):
            advice = _("The individual fee stays until you add a row with a new one.")
            field.help_text = f"{field.help_text} {advice}"
