"""The unsubscribe link. It names its message and is signed, so it needs no table and cannot be guessed."""

from django.conf import settings
from django.core import signing
from django.utils.crypto import constant_time_compare, salted_hmac

ID_LENGTH = 6
SIGNATURE_LENGTH = 6
# Texts are stored and counted with this in place of the code, which is as long and known only for a stored message.
BLANK = "/u/" + "X" * (ID_LENGTH + SIGNATURE_LENGTH)


def blank_link() -> str:
    """Return the stand-in for the link, as long as a real one, with which texts are stored and counted."""
    return settings.CONFIG.url + BLANK


def with_link(text: str, message_id: int) -> str:
    """Replace the stand-in in a text with this message's own link."""
    return text.replace(BLANK, f"/u/{_code(message_id)}") if BLANK in text else text


def message_id_in(code: str) -> int | None:
    """Return the id of the message that a link's code names, or None if the code is not ours."""
    if not (code.isascii() and code.isalnum() and len(code) == ID_LENGTH + SIGNATURE_LENGTH):
        return None
    message_id = signing.b62_decode(code[:ID_LENGTH])
    return message_id if constant_time_compare(code, _code(message_id)) else None


def _code(message_id: int) -> str:
    signature = signing.b62_encode(
        int.from_bytes(salted_hmac("unsubscribe", str(message_id), algorithm="sha256").digest())
    )
    return signing.b62_encode(message_id).rjust(ID_LENGTH, "0") + signature[-SIGNATURE_LENGTH:]
