"""Reading phone numbers as people type them."""

import functools
import re
import sys
import unicodedata
from typing import NamedTuple

import phonenumbers
from django.db import models
from django.utils.translation import gettext_lazy as _
from phonenumbers import PhoneNumberType as Kind
from phonenumbers import carrier

from billing.offers.directions import HOME_COUNTRY, Direction, LineType, Network

MAX_INPUT_LENGTH = 40
# An entry of a pasted list. A decimal comma, as in 4,86E+10 or 500600700,0, does not end it.
_ENTRY = re.compile(r"(?:[^\r\n;\t,]++|,(?=[0-9]{1,14}[eE]|0{1,2}[ ]*(?:[\r\n;\t,]|$)))++")


class Rejection(models.TextChoices):
    """Why a recipient is left out of a send."""

    INVALID = "invalid_number", _("This is not a valid phone number.")
    NO_COUNTRY_CODE = "missing_country_code", _("The country code, such as +48, is missing.")
    SCIENTIFIC = "scientific_notation", _("A spreadsheet rounded this number, and its digits are lost.")
    SHORT = "short_number", _("Short numbers cannot receive messages.")
    PREMIUM = "premium_number", _("Premium numbers cannot receive messages.")
    SPECIAL = "special_number", _("Helplines and other special numbers cannot receive messages.")
    INVALID_EMAIL = "invalid_email", _("This is not a valid email address.")
    NOT_A_CONTACT = "not_a_contact", _("Emails go only to your contacts.")
    DUPLICATE = "duplicate", _("This number is on the list already.")
    OPTED_OUT = "opted_out", _("This person has opted out.")
    EXCLUDED = "excluded_group", _("This number is in an excluded group.")
    TEXT_TOO_LONG = "text_too_long", _("With this person's details, the text has too many parts.")
    CHARACTERS = "unsupported_characters", _("This person's details have characters that this type cannot carry.")
    TEXT_BLANK = "text_blank", _("With this person's details, the text is blank.")
    NOT_PRICED = "destination_not_priced", _("Your plan has no price for this destination.")


EMAIL = Direction(HOME_COUNTRY, "", LineType.EMAIL.value)
EMAIL_PATTERN = r"^[a-z0-9_+'-]+(\.[a-z0-9_+'-]+)*@[a-z0-9-]+(\.[a-z0-9-]+)+$"


class BadNumber(ValueError):
    """A number or an address cannot be written to. `reason` says why."""

    def __init__(self, reason: Rejection) -> None:
        super().__init__(reason.value)
        self.reason = reason


class Phone(NamedTuple):
    """A valid number in international form (E.164, such as +48500600700), with the direction that decides its price."""

    e164: str
    direction: Direction


def _polish_pattern(kind: str) -> re.Pattern[str]:
    metadata = phonenumbers.PhoneMetadata.metadata_for_region(HOME_COUNTRY)
    return re.compile(getattr(metadata, kind).national_number_pattern)


_POLISH_MOBILE = _polish_pattern("mobile")
_DECORATION = re.compile(r"[\s()./'’\"\-\u2010-\u2015\u2212\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
_DIGITS = re.compile(r"\+?[0-9]+")
_SCIENTIFIC = re.compile(r"\s*\+?[0-9]([.,][0-9]+)?[eE]\+?[0-9]+\s*")
_WHOLE_FLOAT = re.compile(r"\s*([0-9]{9,})[.,]0+\s*")
_NETWORKS = {network.label: network.value for network in Network if network != Network.OTHER}
_LINES = {
    Kind.MOBILE: LineType.MOBILE,
    Kind.FIXED_LINE_OR_MOBILE: LineType.MOBILE,
    Kind.FIXED_LINE: LineType.LANDLINE,
    Kind.VOIP: LineType.LANDLINE,
}


def parse(typed: str, add_country_code: bool = True) -> Phone:
    """Read a phone number in any usual spelling, or raise BadNumber.

    With `add_country_code`, nine digits are taken for a Polish number.
    """
    number = _international(typed, add_country_code)
    # Nearly every recipient is a Polish mobile, and the library's full check is many times slower.
    if len(number) == 12 and number.startswith("+48") and _POLISH_MOBILE.fullmatch(number, 3):
        return Phone(number, _polish_mobile(number[3:8]))
    try:
        parsed = phonenumbers.parse(number)
    except phonenumbers.NumberParseException:
        raise BadNumber(Rejection.INVALID) from None
    kind = phonenumbers.number_type(parsed)
    if kind == Kind.PREMIUM_RATE:
        raise BadNumber(Rejection.PREMIUM)
    if kind == Kind.UNKNOWN:
        short = parsed.country_code == 48 and len(number) <= 9
        raise BadNumber(Rejection.SHORT if short else Rejection.INVALID)
    if kind not in _LINES:
        raise BadNumber(Rejection.SPECIAL)
    e164 = phonenumbers.format_number(parsed, phonenumbers.PhoneNumberFormat.E164)
    country = phonenumbers.region_code_for_number(parsed) or "001"
    if country == HOME_COUNTRY and len(e164) != 12:
        raise BadNumber(Rejection.INVALID)  # The library also knows service numbers of other lengths.
    return Phone(e164, Direction(country, "", _LINES[kind].value))


def parse_email(typed: str) -> Phone:
    """Read an email address, to stand in a phone number's place.

    Rare characters are refused, so that it never needs quoting.
    """
    address = typed.strip().lower()
    if len(address) > 254 or not re.fullmatch(EMAIL_PATTERN, address):
        raise BadNumber(Rejection.INVALID_EMAIL)
    return Phone(address, EMAIL)


def parse_address(typed: str, add_country_code: bool = True) -> Phone:
    """Read a phone number or an email address, or raise BadNumber."""
    return parse_email(typed) if "@" in typed else parse(typed, add_country_code)


def _international(typed: str, add_country_code: bool) -> str:
    """Reduce what was typed to a plus and digits, or raise BadNumber."""
    if len(typed) > MAX_INPUT_LENGTH:
        raise BadNumber(Rejection.INVALID)
    if not _DIGITS.fullmatch(typed):
        if _SCIENTIFIC.fullmatch(typed):
            raise BadNumber(Rejection.SCIENTIFIC)
        whole = _WHOLE_FLOAT.fullmatch(typed)
        typed = whole[1] if whole else _DECORATION.sub("", unicodedata.normalize("NFKC", typed))
        if not _DIGITS.fullmatch(typed):
            raise BadNumber(Rejection.SHORT if re.fullmatch(r"\*[0-9]{2,8}#?", typed) else Rejection.INVALID)
    if typed.startswith("+"):
        return typed
    if typed.startswith("00"):
        return "+" + typed[2:]
    if 3 <= len(typed) <= 6:
        raise BadNumber(Rejection.SHORT)
    if len(typed) == 9 or (len(typed) == 10 and typed[0] == "0"):
        if not add_country_code:
            raise BadNumber(Rejection.NO_COUNTRY_CODE)
        return "+48" + typed[-9:]
    # Ten digits are a mistyped Polish number far more often than a foreign one without its plus.
    if len(typed) < 11:
        raise BadNumber(Rejection.INVALID)
    return "+" + typed


@functools.cache
def _polish_mobile(prefix: str) -> Direction:
    """Return the direction of a Polish mobile number from its first five digits. No range is allotted by more."""
    number = phonenumbers.PhoneNumber(country_code=48, national_number=int(prefix.ljust(9, "0")))
    network = _NETWORKS.get(carrier.name_for_valid_number(number, "en"), Network.OTHER.value)
    return Direction(HOME_COUNTRY, network, LineType.MOBILE.value)


def readable(address: str) -> str:
    """Format +48500600700 as +48 500 600 700. A name or a short number stays as it is."""
    if "@" in address:
        return address
    try:
        return phonenumbers.format_number(phonenumbers.parse(address), phonenumbers.PhoneNumberFormat.INTERNATIONAL)
    except phonenumbers.NumberParseException:
        return address


def split_list(typed: str, at_most: int = sys.maxsize) -> list[str]:
    """The numbers in a pasted list, whether lines, commas, semicolons, tabs or only spaces part them.

    It reads only the first `at_most`, so that a caller can refuse a longer list before it is built.
    """
    numbers: list[str] = []
    for found in _ENTRY.finditer(typed):
        if len(numbers) >= at_most:
            break
        entry = found[0]
        words = entry.split(maxsplit=at_most)
        if len(words) > 1 and all(len(word) >= 9 or "@" in word for word in words):
            numbers += words
        elif words:
            numbers.append(entry.strip())
    return numbers[:at_most]
