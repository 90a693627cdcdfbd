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
    spill_over: bool = _term(True, _("What a package cannot cover goes at the standard rate"))
    withhold_package: bool = _term(False, _("A package invoiced ahead waits until it is paid"))
    payment_days: int = _term(14, _("Days to pay an invoice"), 0, 365)
    proforma_days: int = _term(7, _("Days to pay a pro-forma"), 0, 365)
    due_day: int = _term(0, _("A month's invoice is due on this day of the next (0: by the days to pay)"), 0, 28)
    restrict_after_days: int = _term(0, _("Sending may be restricted for a debt older than this many days (0: never)"))
    further_deadline_days: int = _term(7, _("Days of the further deadline"), 1, 365)
    reminder_fee: Decimal = _term(Decimal(0), _("Fee for a reminder"))
    demand_fee: Decimal = _term(Decimal(0), _("Fee for a lawyer's demand"))
    unpaid_periods_to_terminate: int = _term(0, _("Unpaid periods that allow termination at once (0: none)"))
    network_share: int = _term(0, _("Staff are told when one network takes over this percent (0: never)"), 0, 100)
    network_share_from: int = _term(1000, _("A network's share counts from this many SMS"))
    refund_deduction: Decimal = _term(
        Decimal(20), _("Percent kept from money returned after a change of rates"), 0, 100
    )
    senders_switch_monthly: bool = _term(False, _("A sender can be added or removed once a month"))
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
