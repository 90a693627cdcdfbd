"""The forms and fields for a company's details, its users and its tokens."""

import ipaddress
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms
from django.contrib.auth.password_validation import validate_password
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.customers import check_name_is_free
from accounts.identifiers import compact_nip, validate_nip
from accounts.models import Customer, User
from accounts.roles import Permission, Role
from panel.errors import Refusal


class NipField(forms.CharField):
    """Takes a NIP, the Polish tax number, however it is spaced, and checks it."""

    default_validators = [validate_nip]

    def to_python(self, value: Any) -> str:
        return compact_nip(super().to_python(value) or "")


def read_network(typed: str) -> str:
    """Turn a typed IP address or range into CIDR form, or raise ValidationError."""
    try:
        return str(ipaddress.ip_network(typed, strict=False))
    except ValueError:
        raise forms.ValidationError(
            _("“%(typed)s” is neither an IP address nor a range."), params={"typed": typed}
        ) from None


class NetworksField(forms.CharField):
    """Takes IP addresses and ranges, separated by spaces, commas or semicolons, and cleans to a list."""

    def __init__(self) -> None:
        advice = _("Addresses or ranges, such as 192.0.2.10, 198.51.100.0/24. Leave empty to allow all.")
        super().__init__(label=_("Allowed IP addresses"), required=False, max_length=2000, help_text=advice)

    def clean(self, value: Any) -> list[str]:
        return [read_network(typed) for typed in re.findall(r"[^\s,;]+", super().clean(value))]


def limit_field() -> forms.IntegerField:
    """Make an optional field for a limit of messages a month."""
    return forms.IntegerField(
        label=_("Messages a month"),
        required=False,
        min_value=0,
        max_value=10**9,
        help_text=_("Leave empty for no limit."),
    )


class RoleForm(forms.Form):
    """Takes a member's role and monthly limit."""

    monthly_limit = limit_field()
    role = forms.ChoiceField(label=_("Role"), choices=Role, initial=Role.SENDER)


class InvitationForm(RoleForm):
    """Takes the address and the role of a person to invite."""

    email = forms.EmailField(label=_("Email address"), max_length=254)
    monthly_limit = None  # type: ignore[assignment]
    field_order = ["email", "role"]


class NewUserForm(forms.Form):
    """Takes the name and the password of an invited person who has no login yet."""

    name = forms.CharField(label=_("Full name"), max_length=150)
    password = forms.CharField(
        label=_("Choose a password"),
        help_text=_("At least 10 characters."),
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )


class ProfileForm(forms.ModelForm):
    """Edits a user's own name and language."""

    class Meta:
        model = User
        fields = ["name", "language"]


class TokenForm(forms.Form):
    """Takes a new API token's name, scopes and limits."""

    name = forms.CharField(label=_("Name"), max_length=80, help_text=_("What will use it, such as the shop."))
    scopes = forms.MultipleChoiceField(
        label=_("It may"),
        choices=Permission,
        initial=[Permission.SEND, Permission.READ, Permission.BALANCE],
        widget=forms.CheckboxSelectMultiple,
    )
    expires_at = forms.DateField(
        label=_("Last day of validity"),
        required=False,
        help_text=_("Leave empty for a token that does not expire."),
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
    )
    allowed_networks = NetworksField()
    monthly_limit = limit_field()
    is_test = forms.BooleanField(
        label=_("Test mode"), required=False, help_text=_("It checks and prices messages, but sends nothing.")
    )

    def clean_expires_at(self) -> datetime | None:
        """Turn the last day of validity into the midnight that ends it."""
        day: date | None = self.cleaned_data["expires_at"]
        if day and not timezone.localdate() <= day < date(2100, 1, 1):
            raise forms.ValidationError(_("Give today's date or a later one in this century."))
        return timezone.make_aware(datetime.combine(day + timedelta(days=1), time())) if day else None


class RegonField(forms.CharField):
    """Takes a REGON, the Polish statistical number of a business, and drops its spaces and hyphens."""

    def to_python(self, value: Any) -> str:
        return re.sub(r"[\s-]", "", super().to_python(value) or "")


class CompanyForm(forms.ModelForm):
    """Edits the details that a customer may change by itself. The NIP is not among them."""

    regon = RegonField(label="REGON")

    class Meta:
        model = Customer
        fields = ["name", "regon", "address", "language"]
        labels = {"name": _("Company name")}
        widgets = {"address": forms.Textarea({"rows": 2})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["address"].required = True

    def clean(self) -> None:
        nip = self.cleaned_data.get("nip", self.instance.nip)
        try:
            check_name_is_free(self.instance, nip, self.cleaned_data.get("name", ""))
        except Refusal as refusal:
            refusal.add_to(self)
