"""Finding the part that a receipt is about, when carriers write one id in several ways."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from messaging.carriers.base import Receipt
from messaging.carriers.models import Link
from messaging.text.outcomes import SENT, Outcome

Ids = Link.ReceiptIds
_DECIMAL = re.compile("[0-9]+")
_HEXADECIMAL = re.compile("[0-9a-f]+")


@dataclass(slots=True)
class AcceptedPart:
    """One part that the carrier has accepted, under the id that its receipt will name."""

    message_id: int
    number: int
    total: int
    phone: str
    carrier_id: str
    outcome: Outcome = SENT


def key_of(carrier_id: str) -> str:
    """Normalise a carrier's id for matching: lower case, without leading zeros."""
    return carrier_id.lower().lstrip("0") or "0"


def keys_for(receipt: Receipt, ids: str) -> list[str]:
    """Return the keys under which a receipt's part may be stored, likeliest first.

    `ids` is the link's `receipt_ids`. Some carriers write an id in hexadecimal in one place and in decimal in the
    other.
    """
    key = key_of(receipt.carrier_id)
    keys = [key] if ids in (Ids.AUTO, Ids.SAME) or not receipt.from_text else []
    if ids in (Ids.AUTO, Ids.DECIMAL) and _DECIMAL.fullmatch(key):
        keys.append(f"{int(key):x}")
    if ids in (Ids.AUTO, Ids.HEX) and _HEXADECIMAL.fullmatch(key):
        keys.append(str(int(key, 16)))
    return keys


def find_part(receipt: Receipt, ids: str, awaited: Mapping[str, list[AcceptedPart]]) -> AcceptedPart | None:
    """Return the awaited part that a receipt is about, or None.

    `awaited` lists each key's parts newest first: a restarted SMSC may give the same ids again.

    While the base is being guessed, "16" may mean either of two parts, so the recipient must agree too.
    """
    own_key = key_of(receipt.carrier_id)
    for key in keys_for(receipt, ids):
        parts = [part for part in awaited.get(key, ()) if part.outcome is SENT]
        for part in parts:
            if any(address.endswith(part.phone[-9:].lstrip("+")) for address in receipt.addresses):
                return part
        certain = ids != Ids.AUTO or (key == own_key and not (receipt.from_text and _DECIMAL.fullmatch(key)))
        if parts and (certain or not any(receipt.addresses)):
            return parts[0]
    return None
