"""Every term that an offer, a plan or a contract can set. A new term is one more field here."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

_ANSWERS = {"tak": True, "yes": True, "true": True, "nie": False, "no": False, "false": False}


def _term(default: Any, label: Any, least: int = 0, most: int = 10**9) -> Any:
    return dataclasses.field(default=default, metadata={"label": label, "least": least, "most": most})


@dataclass(frozen=True)
class Terms:
    prepaid: bool = _term(False, _("Messages are paid from a balance topped up in advance"))
    activation_fee: Decimal = _term(Decimal(0), _("Activation fee"))
    monthly_fee: Decimal = _term(Decimal(0), _("Monthly fee"))
    fee_is_allowance: bool = _term(False, _("The monthly fee can be spent on messages"))
    round_up_messages: bool = _term(False, _("Each message is rounded up to a grosz"))
    max_parts: int = _term(6, _("Most parts in an SMS"), 1, 10)
    two_character_line_break: bool = _term(False, _("A line break counts as two characters"))
    further_users: bool = _term(True, _("Further users"))
    personalisation: bool = _term(True, _("Personalised SMS"))
    express_eco: bool = _term(False, _("Express for Eco"))
    express_full: bool = _term(False, _("Express for Full"))
    express_surcharge: Decimal = _term(Decimal(0), _("Express: surcharge for each part"))
    express_multiplier: Decimal = _term(Decimal(1), _("Express: multiplier of the rate"), 1, 100)
    express_single_only: bool = _term(False, _("Express: only to one recipient at a time"))
    express_from_number: bool = _term(True, _("Express: the sender may be a phone number"))

    @classmethod
    def from_stored(cls, stored: Mapping[str, str]) -> "Terms":
        values: dict[str, Any] = {
            name: text == "yes" if FIELDS[name].type is bool else FIELDS[name].type(text)
            for name, text in stored.items()
        }
        return cls(**values)

    @property
    def line_break(self) -> str:
        return "\r\n" if self.two_character_line_break else "\n"


FIELDS: dict[str, Any] = {field.name: field for field in dataclasses.fields(Terms)}


def term_choices() -> list[tuple[str, str]]:
    return [(name, field.metadata["label"]) for name, field in FIELDS.items()]


def stored_form(name: str, typed: str) -> str:
    """A term's value as it is stored, from what staff typed: tak, 4, 0,05."""
    field = FIELDS[name]
    if field.type is bool:
        if typed.strip().lower() not in _ANSWERS:
            raise ValidationError(_("Type yes or no."))
        return "yes" if _ANSWERS[typed.strip().lower()] else "no"
    bounds = {"min_value": field.metadata["least"], "max_value": field.metadata["most"]}
    checker = forms.IntegerField(**bounds) if field.type is int else forms.DecimalField(decimal_places=4, **bounds)
    return str(checker.clean("".join(typed.replace(",", ".").split())))
