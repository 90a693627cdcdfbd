"""Document numbers and payment references. Both have a fixed width, so they can be found in a mangled title."""

import re

from stdnum.iso7064 import mod_97_10

PREFIXES = {"proforma": "PF", "vat": "FV", "correction": "FK", "debit_note": "NO"}
# Demo customers have series of their own, so that removing them leaves no gap.
DEMO_PREFIXES = {"proforma": "XP", "vat": "XV", "correction": "XK", "debit_note": "XN"}
_PREFIX = "|".join([*PREFIXES.values(), *DEMO_PREFIXES.values()])
_KSEF_NUMBER = re.compile("(?=([0-9]{10})(2[0-9]{7})([0-9A-F]{12})([0-9A-F]{2}))")
_NUMBER = re.compile(f"({_PREFIX})(2[0-9]{{3}})([0-9]{{6}})")
_LOOSE_NUMBER = re.compile(rf"\b({_PREFIX})\W*(2[0-9]{{3}})\W+([0-9]{{1,6}})\b(?!\s*[0-9])")
# The English "Invoice no 2026/1" and the Polish "zapłacono 2026/1" name no debit note.
_NO_AS_A_WORD = re.compile(r"(?<=[^\W\d])\.?\s*NO[\s.:#]+(?=2)|\bNO[.:#]\s*(?=2)")
_NOTE_AS_A_WORD = re.compile(r"\bNOT[AYĘE]\b")
_REFERENCE = re.compile("PK([0-9]{9})")


def number_of(prefix: str, year: int, sequence: int) -> str:
    """Write a document's number, such as FV/2026/000012."""
    return f"{prefix}/{year}/{sequence:06}"


def reference_of(document_id: int) -> str:
    """Write a document's payment reference: PK, its id in seven digits, and two check digits."""
    digits = f"{document_id:07}"
    return f"PK{digits}{mod_97_10.calc_check_digits(digits)}"


def squeezed(title: str) -> str:
    """Reduce a transfer's title to capital letters and digits.

    Banks cut a title anywhere, and put spaces where they cut.
    """
    return re.sub(r"[^A-Z0-9]", "", title.upper())


def numbers_in(title: str) -> list[str]:
    """Find the document numbers in a transfer's title, also those typed without their leading zeros."""
    title = title.upper()
    if not _NOTE_AS_A_WORD.search(title):
        title = _NO_AS_A_WORD.sub(" NR ", title)
    found = _NUMBER.findall(squeezed(title)) or _LOOSE_NUMBER.findall(title)
    return list(dict.fromkeys(number_of(prefix, int(year), int(sequence)) for prefix, year, sequence in found))


def document_ids_in(title: str) -> list[int]:
    """Find the payment references in a title, and return the ids of those whose check digits are right."""
    return [int(digits[:-2]) for digits in _REFERENCE.findall(squeezed(title)) if mod_97_10.is_valid(digits)]


def ksef_numbers_in(title: str) -> list[str]:
    """Find whatever in a title has the shape of a KSeF number."""
    return ["-".join(parts) for parts in _KSEF_NUMBER.findall(squeezed(title))]
