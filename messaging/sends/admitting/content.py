"""What a send may say, as a pure function of the request and the plan's terms. See docs/sending.md."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import URLValidator
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from billing.offers.terms import Terms
from messaging.files.models import MediaFile
from messaging.optouts.links import blank_link
from messaging.sends.admitting import media
from messaging.text import gsm, names, tidy
from messaging.text.filled import FilledTexts
from messaging.text.kinds import SMS, MessageType
from messaging.text.parts import Parts, split, uncut
from messaging.text.placeholders import UNSUBSCRIBE, Template, fill
from panel.errors import Refusal

MAX_TEXT_LENGTH = 5000  # Over three times what ten parts hold. Anything longer is refused unread.
MAX_URL_LENGTH = 500
MAX_OWN_TEXT = 10_000  # Before its line breaks are tidied.
MAX_STORED_ENTRY = 1000  # Of `to`.
PER_RECIPIENT = ("texts", "references", "times", "validities")  # The fields of a request that follow its `to`.


@dataclass(frozen=True)
class SendRequest:
    """What a customer asks to send: the recipients, the text and the options. Nothing in it is checked yet."""

    to: Sequence[str] = ()
    text: str = ""
    type: str = ""
    sender: str = ""
    send_at: datetime | None = None
    flash: bool = False
    express: bool = False
    drop_marks: bool = False
    wap_url: str = ""
    groups: Sequence[int] = ()
    exclude_groups: Sequence[int] = ()
    all_contacts: bool = False
    anniversary: Sequence[str] = ()  # A date field's key and an ISO day: only contacts whose date falls on it.
    again_of: int | None = None  # To those whom that send did not reach.
    spread_minutes: int = 0
    literal: bool = False  # Braces are just text.
    subject: str = ""
    files: Sequence[int] = ()
    # Only gateways and the inbox set the rest.
    texts: Sequence[str] = ()  # One for each of `to`, in place of `text`.
    allow_duplicates: bool = False
    resolve_now: bool = False  # Even if it is for later, its groups' present members get it.
    source: str = ""  # For an Eco answer: the number that was written to.
    endpoint: int | None = None  # Hears of its statuses.
    reference: str = ""  # The client's own id for all of its messages.
    # Each of these is empty, or has an entry for each of `to`. An entry may be blank.
    references: Sequence[str] = ()
    times: Sequence[str] = ()  # ISO 8601: the message does not leave before it.
    validities: Sequence[str] = ()  # ISO 8601: the message fails if it has not left by then.

    def __post_init__(self) -> None:
        texts: Any = self.texts
        if isinstance(texts, dict):  # As `stored` wrote it.
            object.__setattr__(self, "texts", FilledTexts(**texts))

    @property
    def message_type(self) -> str:
        """The type that was asked for. By default it is Full if there is a sender, and Eco if not."""
        return self.type or (MessageType.FULL if self.sender else MessageType.ECO).value

    @property
    def uses_contacts(self) -> bool:
        """Whether the address book decides who gets it."""
        return bool(self.groups or self.exclude_groups or self.all_contacts or self.anniversary)

    def stored(self) -> dict[str, Any]:
        """Return the request as JSON for `Send.request`, without its time.

        Only what is set is named, so that it outlives a release that adds a field.
        """
        stored = {name: value for name, value in vars(self).items() if value and name != "send_at"}
        # An entry that is cut or mended here stays invalid, and is left out as it would have been.
        if not all(len(typed) <= MAX_STORED_ENTRY and tidy.is_storable(typed) for typed in self.to):
            stored["to"] = [tidy.storable(typed[:MAX_STORED_ENTRY]) for typed in self.to]
        if isinstance(self.texts, FilledTexts):
            stored["texts"] = vars(self.texts)
        elif any(len(text) > MAX_OWN_TEXT for text in self.texts):
            stored["texts"] = [text[: MAX_OWN_TEXT + 1] for text in self.texts]
        return stored

    def without_recipients(self) -> "SendRequest":
        """The same request to nobody. Quoting it checks the content, however large the audience is."""
        return replace(self, to=(), groups=(), all_contacts=False, again_of=None)

    def of_recipients(self, places: Sequence[int]) -> "SendRequest":
        """The same request for some of its listed numbers, by their places in `to`. Each keeps what is its own."""
        changes: dict[str, Any] = {}
        for name in ("to", *PER_RECIPIENT):
            entries = getattr(self, name)
            if isinstance(entries, FilledTexts):
                changes[name] = entries.pick(places)
            elif entries:
                changes[name] = [entries[place] for place in places]
        return replace(self, **changes)


@dataclass(frozen=True)
class Content:
    """A request's text as it will go out, with its placeholders parsed and its parts counted."""

    text: str
    template: Template  # Without names unless the text is personalised.
    sample: str  # The text with its fallbacks filled in.
    parts: Parts


def check_text_length(request: SendRequest) -> None:
    """Refuse a text that no type of message could hold, before any work is spent on it."""
    if len(request.text) > MAX_TEXT_LENGTH:
        message = _("The text has %(count)d characters, far more than an SMS can hold.")
        raise Refusal("text_too_long", message % {"count": len(request.text)}, field="text")


def compose(request: SendRequest, terms: Terms, files: Sequence[MediaFile] = ()) -> Content:
    """Build the text as it would go out, whether or not the plan allows it. `check_content` decides that."""
    check_text_length(request)
    own_texts = request.texts.ingredients() if isinstance(request.texts, FilledTexts) else request.texts
    if not all(map(tidy.is_storable, [request.text, request.subject, request.wap_url, *own_texts])):
        raise Refusal("invalid_text", _("The text has a NUL or half of a broken emoji."), field="text")
    if request.wap_url:
        try:
            URLValidator(["http", "https"])(request.wap_url if len(request.wap_url) <= MAX_URL_LENGTH else "")
        except ValidationError:
            message = _("Give a link that starts with http:// or https:// and has at most 500 characters.")
            raise Refusal("invalid_wap_url", message, field="wap_url") from None
    is_sms = request.message_type in SMS
    text = tidy.normalise(request.text, terms.line_break if is_sms else "\n")
    if request.drop_marks or request.message_type == MessageType.ECO:
        text = tidy.without_marks(text)
    if request.texts:
        text = "{{text}}"
        template = Template(("", ""), ("text",), ("",))
    elif request.literal:
        template = Template((text,), (), ())
    else:
        text = fill(text, UNSUBSCRIBE, blank_link())
        template = Template.parse(text)
    sample = template.render([""] * len(template.names))
    parts = split(sample, request.wap_url) if is_sms else uncut(media.units_of(request.message_type, files))
    return Content(text, template, sample, parts)


def check_content(request: SendRequest, content: Content, terms: Terms, files: Sequence[MediaFile] = ()) -> None:
    """Raise Refusal if the text or an option is not allowed for this type of message or on this plan."""
    if tidy.is_blank(content.text) and not files:
        raise Refusal("text_blank", _("Write the text of the message."), field="text")
    if content.template.names and not terms.personalisation:
        message = _("Your plan does not include personalised messages. Remove the fields in double braces.")
        raise Refusal("personalisation_not_in_plan", message, field="text")
    media.check_options(request, terms)
    if request.message_type not in SMS:
        media.check(request.message_type, content.sample, request.subject, files)
        return
    outsiders = {"characters": " ".join(map(tidy.shown, gsm.outsiders(content.sample)[:10]))}
    if request.message_type == MessageType.ECO:
        if request.sender:
            raise Refusal("eco_has_no_sender", _("An Eco SMS cannot have a sender. Choose Full."), field="sender")
        if request.wap_url:
            raise Refusal("eco_has_no_wap_push", _("An Eco SMS cannot be a WAP Push. Choose Full."), field="wap_url")
        if outsiders["characters"]:
            message = _("An Eco SMS cannot have these characters: %(characters)s. Remove them or choose Full.")
            raise Refusal("eco_characters", message % outsiders, field="text")
    elif not request.sender:
        raise Refusal("sender_required", _("A Full SMS needs a sender."), field="sender")
    if request.flash and request.wap_url:
        raise Refusal("flash_wap_push", _("A WAP Push cannot be a flash message."), field="flash")
    if request.flash and outsiders["characters"]:
        message = _("A flash message cannot have these characters: %(characters)s.")
        raise Refusal("flash_characters", message % outsiders, field="text")
    if len(content.parts) > terms.max_parts:
        message = ngettext(
            "The text takes %(parts)d part, and your plan allows %(most)d.",
            "The text takes %(parts)d parts, and your plan allows %(most)d.",
            len(content.parts),
        )
        counts = {"parts": len(content.parts), "most": terms.max_parts}
        raise Refusal("text_too_long", message % counts, field="text", max_parts=terms.max_parts)


def goes_express(message_type: str, sender: str, recipients: int, terms: Terms) -> bool:
    """Decide whether a send that asks for express gets it, or raise Refusal if the plan forbids it.

    Where only single messages get express, a larger send goes as ordinary.
    """
    in_plan = terms.express_eco if message_type == MessageType.ECO else terms.express_full
    if message_type not in SMS or not in_plan:
        message = _("Your plan has no express for this type of message.")
        raise Refusal("express_not_in_plan", message, field="express")
    if terms.express_single_only and recipients > 1:
        return False
    if names.is_number(sender) and not terms.express_from_number:
        raise Refusal("express_from_number", _("An express SMS cannot come from a phone number."), field="sender")
    return True
