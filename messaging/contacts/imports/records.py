"""Reading one row into the values of a contact."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from typing import Any

from django.utils import timezone

from messaging.contacts.fields import Stored, read_value
from messaging.contacts.imports.models import Problem
from messaging.contacts.models import Field
from messaging.text import phones, values
from panel.tables.export import unprotect

_EMAIL = re.compile(r"[^@\s,;<>]{1,64}@[^@\s,;<>]{1,180}\.[^\W_]{2,24}")
_LONGEST = {"first_name": 100, "last_name": 100, "consent_source": 200}


class BadRow(ValueError):
    """Its argument is the code of the cause."""


@dataclass(slots=True)
class Record:
    phone: phones.Phone
    basics: dict[str, Any] = field(default_factory=dict)  # Only what is not blank, as in `custom`.
    custom: dict[str, Stored] = field(default_factory=dict)
    warning: str = ""


class RecordReader:
    def __init__(self, targets: Sequence[str], custom: Mapping[int, Field], month_first: bool, add_country_code: bool):
        """`custom` has the field of each column that goes into one."""
        self._phone = targets.index("phone")
        self._columns = [
            (index, target, custom.get(index)) for index, target in enumerate(targets) if target not in ("", "phone")
        ]
        self._month_first = month_first
        self._add_country_code = add_country_code

    def read(self, cells: Sequence[str]) -> Record:
        typed = cells[self._phone] if self._phone < len(cells) else ""
        if not typed:
            raise BadRow(Problem.NO_NUMBER.value)
        try:
            record = Record(phones.parse(unprotect(typed) if typed[0] == "=" else typed, self._add_country_code))
        except phones.BadNumber as error:
            raise BadRow(error.reason.value) from None
        for index, target, custom in self._columns:
            if index < len(cells) and (text := cells[index]):
                if not text.isascii():
                    if "\ufffd" in text:
                        raise BadRow(Problem.UNREADABLE.value)
                    text = unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").strip()
                try:
                    self._put(record, target, custom, unprotect(text) if text[:1] in "'=" else text)
                except (ValueError, OverflowError):
                    record.warning = (Problem.BAD_EMAIL if target == "email" else Problem.BAD_VALUE).value
        return record

    def _put(self, record: Record, target: str, custom: Field | None, text: str) -> None:
        if custom:
            if (value := read_value(custom.type, text, self._month_first)) is not None:
                record.custom[custom.key] = value
        elif target in _LONGEST:
            if len(text) > _LONGEST[target]:
                raise ValueError(text)
            record.basics[target] = " ".join(text.split())
        elif target in ("full_name", "reversed_name"):
            for name, part in zip(("first_name", "last_name"), _split_name(text, target), strict=True):
                if part:
                    self._put(record, name, None, part)
        elif not values.means_nothing(text):
            record.basics[target] = self._typed_value(target, text)

    def _typed_value(self, target: str, text: str) -> object:
        if target in ("opted_out", "email_opted_out"):
            return values.read_answer(text)
        if target == "consent_at":
            moment = values.read_moment(text, self._month_first)
            return (timezone.make_aware(moment) if moment.tzinfo is None else moment).astimezone(UTC)
        if not _EMAIL.fullmatch(text) or len(text) > 254:
            raise ValueError(text)
        return text


def _split_name(text: str, target: str) -> tuple[str, str]:
    if "," in text:  # Kowalski, Jan
        last, _, first = text.partition(",")
    elif target == "reversed_name":
        last, _, first = text.partition(" ")
    else:
        first, _, last = text.partition(" ")
    return first.strip(), last.strip()
