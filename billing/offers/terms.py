"""Every term that an offer, a plan or a contract can set. A new term is one more field here."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

_ANSWERS = {"tak": True, "yes": True, "true": True, "nie": False, "no": False, "false": False}


def _term(default: Any, label: Any, least: int = 0, most: int = 10**9) -> Any:
    """Declare a field of `Terms`, with its label and the bounds of what staff may type."""
    return dataclasses.field(default=default, metadata={"label": label, "least": least, "most": most})


@dataclass(frozen=True)
class Terms:
    """A contract's rules other than the prices of messages. A default holds where no layer sets the term."""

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
    email_sending: bool = _term(True, _("Email to contacts"))
    direct_access: bool = _term(False, _("Access over SMPP and MM7"))
    premium_percent: Decimal = _term(Decimal(47), _("Percent of a premium SMS's net price earned"), 0, 100)
    partner_percent: Decimal = _term(Decimal(10), _("Percent of referred customers' invoices earned"), 0, 100)
    partner_months: int = _term(12, _("Months for which it is earned"), 0, 120)
    express_eco: bool = _term(False, _("Express for Eco"))
    express_full: bool = _term(False, _("Express for Full"))
    express_surcharge: Decimal = _term(Decimal(0), _("Express: surcharge for each part"))
    express_multiplier: Decimal = _term(Decimal(1), _("Express: multiplier of the rate"), 1, 100)
    express_single_only: bool = _term(False, _("Express: only to one recipient at a time"))
    express_from_number: bool = _term(True, _("Express: the sender may be a phone number"))

    # The life of a contract
    activation_days: int = _term(30, _("Days from the signed contract to activation"), 1, 365)
    needs_licence: bool = _term(False, _("The customer also accepts a software licence"))
    written_statements: bool = _term(False, _("A statement needs a signed document"))
    term_months: int = _term(0, _("Months of the fixed term (0: indefinite)"), 0, 120)
    renewal_months: int = _term(0, _("Months of each further term (0: it becomes indefinite)"), 0, 120)
    may_decline: bool = _term(True, _("The customer may decline renewal"))
    decline_days: int = _term(30, _("Days before the last day by which to decline"), 0, 365)
    notice_days: int = _term(30, _("Days of notice"), 0, 365)
    notice_to_month_end: bool = _term(False, _("Notice runs to the end of the next month instead"))
    notice_months_once_fixed: int = _term(0, _("Months of notice after a fixed term (0: as usual)"), 0, 24)
    early_end_penalty: bool = _term(False, _("Termination in a fixed term may cost the remaining fees"))
    penalty_bears_vat: bool = _term(True, _("That charge bears VAT"))
    penalty_days: int = _term(7, _("Days to pay that charge"), 0, 365)
    warning_days: int = _term(7, _("Days for the customer to mend a breach after a warning"), 0, 365)
    leaving_days: int = _term(0, _("Days after the customer's warning when they may leave at once (0: never)"), 0, 365)

    # New terms and prices
    change_notice_months: int = _term(0, _("Changes are announced this many whole months ahead"), 0, 12)
    change_notice_days: int = _term(0, _("Changes are announced this many days ahead"), 0, 365)
    objection_days_after: int = _term(0, _("Days from an announcement to object (0: not counted so)"), 0, 365)
    objection_days_before: int = _term(
        0, _("An objection is due this many days before the start (0: not counted so)"), 0, 365
    )
    objection_fixed_days: int = _term(0, _("Days from an objection to the end of a fixed term (0: as notice)"), 0, 365)
    law_bars_objection: bool = _term(False, _("No objection to a change that the law forces"))

    # Outages and complaints
    planned_work_hours: int = _term(0, _("Planned work is announced this many hours ahead"), 0, 1000)
    long_outage_hours: int = _term(
        0, _("An outage over this many hours refunds 1/30 of the fee a day (0: never)"), 0, 1000
    )
    repair_hours: int = _term(0, _("Hours to repair a fault (0: not promised)"), 0, 1000)
    late_hour_percent: Decimal = _term(Decimal(0), _("Percent of the package fee for each started hour beyond"), 0, 100)
    availability_refunds: str = _term("", _("Below this yearly availability: this percent of the fee"))
    complaint_months: int = _term(12, _("Months to complain"), 1, 120)
    answer_days: int = _term(30, _("Days to answer a complaint or an appeal"), 1, 365)
    may_extend_answer: bool = _term(False, _("That time can be extended"))
    appeal_days: int = _term(0, _("Days to appeal (0: no appeal)"), 0, 365)

    @property
    def availability_tiers(self) -> list[tuple[Decimal, Decimal]]:
        """The tiers of refunds for low availability: each bound with the percent refunded below it, highest first."""
        pairs = (tier.split(":") for tier in self.availability_refunds.split())
        return sorted(((Decimal(bound), Decimal(percent)) for bound, percent in pairs), reverse=True)

    @classmethod
    def from_stored(cls, stored: Mapping[str, str]) -> "Terms":
        """Build the terms from the names and texts of `Term` rows."""
        values: dict[str, Any] = {}
        for name, text in stored.items():
            field_type = FIELDS[name].type
            if field_type is bool:
                values[name] = text == "yes"
            else:
                values[name] = field_type(text)
        return cls(**values)

    @property
    def line_break(self) -> str:
        """The characters that a line break in a message is sent and counted as."""
        return "\r\n" if self.two_character_line_break else "\n"


FIELDS: dict[str, Any] = {field.name: field for field in dataclasses.fields(Terms)}


def term_choices() -> list[tuple[str, str]]:
    """List the name and the label of every term, as choices for a field."""
    return [(name, field.metadata["label"]) for name, field in FIELDS.items()]


def stored_form(name: str, typed: str) -> str:
    """Turn what staff typed for a term (tak, 4, 0,05) into the text that is stored, or raise ValidationError."""
    field = FIELDS[name]
    if field.type is bool:
        if typed.strip().lower() not in _ANSWERS:
            raise ValidationError(_("Type yes or no."))
        return "yes" if _ANSWERS[typed.strip().lower()] else "no"
    if field.type is str:
        typed = typed.strip()
        if not re.fullmatch(r"(\d{1,3}([.,]\d+)?:\d{1,3}(\s+|$))+", typed, re.ASCII):
            raise ValidationError(_("Give pairs such as 99.50:20 99.40:40."))
        return typed.replace(",", ".")
    bounds = {"min_value": field.metadata["least"], "max_value": field.metadata["most"]}
    checker = forms.IntegerField(**bounds) if field.type is int else forms.DecimalField(decimal_places=4, **bounds)
    return str(checker.clean("".join(typed.replace(",", ".").split())))
