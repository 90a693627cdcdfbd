"""Sender names: their form, and which of them look alike."""

import re

from django.utils.translation import gettext as _

from messaging.text import phones
from panel.errors import Refusal

_NAME = re.compile(r"[A-Za-z0-9 .-]{1,11}")
_LOOK_ALIKES = str.maketrans("01l3457829", "oiieastbzg")
SHORTEST_EMBEDDED = 5


def is_number(sender: str) -> bool:
    """Whether a cleaned sender is a phone number, and not a name."""
    return sender.startswith("+")


def clean_sender(typed: str) -> str:
    """Check a sender's form, or raise Refusal. Return a name as typed, or a phone number in E.164."""
    name = " ".join(typed.split())
    if not any(character.isalpha() for character in name):
        try:
            return phones.parse(name).e164
        except phones.BadNumber as error:
            if error.reason in (phones.Rejection.PREMIUM, phones.Rejection.SHORT):
                message = _("A premium or short number cannot be a sender.")
            else:
                message = _("Give a valid phone number, or a name with at least one letter.")
    elif _NAME.fullmatch(name):
        return name
    elif len(name) > 11:
        message = _("A sender name has at most 11 characters. This one has %(count)d.") % {"count": len(name)}
    else:
        message = _("A sender name may have only letters without Polish marks, digits, spaces, dots and hyphens.")
    raise Refusal("invalid_sender", message, field="name")


def imitates(name: str, reserved: str) -> bool:
    """Whether a reader could take the name for the reserved one: P0licja, ZUS-info, InfoOrange.

    A short reserved name counts only as a whole word, so that ING does not bar Marketing.
    """
    target = _skeleton(reserved)
    if len(target) >= SHORTEST_EMBEDDED:
        return target in _skeleton(name)
    words = [name, *re.split(r"[ .-]", name), *re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]
    return any(_skeleton(word) == target for word in words)


def _skeleton(name: str) -> str:
    """Reduce a name to what it looks like, so that look-alikes become equal."""
    plain = re.sub(r"[^a-z0-9]", "", name.lower()).replace("rn", "m").replace("vv", "w")
    return re.sub(r"(.)\1+", r"\1", plain.translate(_LOOK_ALIKES))
