"""The rules of the messages that are not SMS. See docs/channels.md."""

from collections.abc import Sequence
from typing import Any

from django.utils.translation import gettext as _

from billing.offers.rating import mms_units
from billing.offers.terms import Terms
from messaging.files import library
from messaging.files.formats import MMS_BYTES
from messaging.files.models import MediaFile
from messaging.text.kinds import SMS, MessageType
from panel.errors import Refusal

MAX_TEXT_LENGTHS: dict[str, int] = {MessageType.VOICE: 160, MessageType.MMS: 5000, MessageType.EMAIL: 5000}
_MAX_SUBJECT_LENGTHS: dict[str, int] = {MessageType.MMS: 40, MessageType.EMAIL: 150}
_ONLY_FOR = {
    **dict.fromkeys(("sender", "flash", "wap_url"), SMS),
    "subject": (MessageType.MMS, MessageType.EMAIL),
    "files": (MessageType.MMS, MessageType.VOICE),
}


def units_of(message_type: str, files: Sequence[MediaFile]) -> int:
    """Return the billing units of one message: by size for an MMS, by the recording's length for voice, or 1."""
    if message_type == MessageType.MMS:
        return mms_units(sum(file.size for file in files))
    return max((file.units for file in files), default=1)


def has_option(message_type: str, name: str) -> bool:
    """Whether this type of message may set the request's field `name`."""
    return name not in _ONLY_FOR or message_type in _ONLY_FOR[name]


def check_options(request: Any, terms: Terms) -> None:
    """Refuse an option that the request's type does not have, and a type that is switched off."""
    for name in _ONLY_FOR:
        if getattr(request, name) and not has_option(request.message_type, name):
            raise Refusal(
                "option_not_for_type", _("This type of message cannot have “%(name)s”.") % {"name": name}, field=name
            )
    check_switched_on(request.message_type, terms)


def check_switched_on(message_type: str, terms: Terms) -> None:
    """Refuse email if the customer's terms do not include it."""
    if message_type == MessageType.EMAIL and not terms.email_sending:
        raise Refusal("email_switched_off", _("Email sending is switched off for your account."), status=403)


def check(message_type: str, text: str, subject: str, files: Sequence[MediaFile]) -> None:
    """Refuse the title, files or text of an MMS, a voice message or an email if they break its type's limits."""
    max_length = _MAX_SUBJECT_LENGTHS.get(message_type, 0)
    if len(subject) > max_length or not subject.isprintable():
        raise Refusal(
            "invalid_subject",
            _("A title is one line of up to %(most)d characters.") % {"most": max_length},
            field="subject",
        )
    if message_type == MessageType.EMAIL and not subject.strip():
        raise Refusal("invalid_subject", _("An email needs a title."), field="subject")
    if message_type == MessageType.MMS and (size := sum(file.size for file in files)) > MMS_BYTES:
        raise library.too_large(size, "files")
    if message_type != MessageType.VOICE:
        return
    if files and (len(files) > 1 or files[0].kind != MediaFile.Kind.VOICE or text.strip()):
        raise Refusal("voice_content", _("A voice message is either a text or one recording."), field="files")
    if len(text) > MAX_TEXT_LENGTHS[message_type]:
        raise Refusal("text_too_long", _("A spoken text may have at most 160 characters."), field="text")
