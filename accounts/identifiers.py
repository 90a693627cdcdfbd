"""Polish business identifiers."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from stdnum import iban
from stdnum.pl import nip, regon


def compact_nip(typed: str) -> str:
    """Return the ten digits of a NIP, the tax number, that was written with PL, spaces or hyphens."""
    return nip.compact("".join(typed.split()))


def validate_nip(value: str) -> None:
    """Raise ValidationError unless this is ten digits with the right check digit."""
    if not (len(value) == 10 and value.isascii() and value.isdecimal()):
        raise ValidationError(_("A NIP has 10 digits."), code="invalid_nip")
    if not (nip.is_valid(value) and int(value)):
        raise ValidationError(_("This NIP's check digit is wrong. Look for a typing error."), code="invalid_nip")


def compact_account(typed: str) -> str:
    """Return a Polish bank account's 26 digits, however it is spaced or prefixed."""
    return "".join(filter(str.isdecimal, typed))


def validate_account(value: str) -> None:
    """Raise ValidationError unless these digits make a valid IBAN after PL."""
    if not iban.is_valid(f"PL{value}", check_country=False):
        raise ValidationError(_("This is not a valid Polish account number of 26 digits."), code="invalid_account")


def spaced_account(digits: str) -> str:
    """Group an account's digits for reading: two, and then fours."""
    return iban.format(f"PL{digits}")[2:]


def validate_regon(value: str) -> None:
    """Raise ValidationError unless this is a REGON, the statistical number, with the right check digit."""
    if not (regon.is_valid(value) and value.isascii()):
        raise ValidationError(
            _("A REGON has 9 or 14 digits, the last of which checks the others."), code="invalid_regon"
        )
