"""Editing a send that has not started, so that what belongs to one recipient stays with that recipient."""

import dataclasses
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

from django.utils.translation import gettext as _

from messaging.sends.admitting.content import PER_RECIPIENT, SendRequest
from messaging.sends.admitting.quotes import check_lists
from messaging.sends.models import Send
from messaging.text import phones
from messaging.text.filled import FilledTexts
from panel.errors import Refusal

_NEVER_CLEARED = ("anniversary", "allow_duplicates", "resolve_now", "source", "endpoint", "reference")


def editable_fields(send: Send) -> dict[str, Any]:
    """A send's request as an edit starts from it, without the lists that follow its `to`."""
    return {name: value for name, value in (send.request or {}).items() if name not in PER_RECIPIENT}


def with_changes(send: Send, changes: Mapping[str, Any]) -> SendRequest:
    """Build a send's request with some of its fields changed. Every other field stays as it was."""
    return edited(send, SendRequest(**{**editable_fields(send), "send_at": send.send_at, **changes}))


def edited(send: Send, request: SendRequest) -> SendRequest:
    """Complete an edit with what its author cannot give: hidden options, and each recipient's own text and details."""
    check_lists(request)
    old = request_of(send)
    kept = {name: getattr(request, name) or getattr(old, name) for name in _NEVER_CLEARED}
    names = [name for name in PER_RECIPIENT if getattr(old, name) and not getattr(request, name)]
    places = _old_places(old, request) if names else []
    for name in names:
        entries = getattr(old, name)
        if name != "texts":
            kept[name] = ["" if place is None else entries[place] for place in places]
            continue
        known = [place for place in places if place is not None]
        if len(known) < len(places):
            message = _("Each recipient of this send has their own text, so you cannot add a number. Make a new send.")
            raise Refusal("own_texts", message, field="to")
        if request.text.splitlines() != old.text.splitlines():
            message = _("Each recipient of this send has their own text, which cannot be edited. Make a new send.")
            raise Refusal("own_texts", message, field="text")
        kept[name] = entries.pick(known) if isinstance(entries, FilledTexts) else [entries[place] for place in known]
    return dataclasses.replace(request, **kept)


def request_of(send: Send) -> SendRequest:
    """Return the request of a send that has not started, without its time.

    In a send stored by version 1, only the messages have the references.
    """
    request = SendRequest(**send.request or {})
    if request.reference or request.references:
        return request
    references: dict[str, deque[str]] = defaultdict(deque)
    for phone, reference in send.messages.exclude(reference=None).order_by("id").values_list("phone", "reference"):
        references[phone].append(reference or "")
    if not references:
        return request
    per_number = (references[_normalised(typed)] for typed in request.to)
    return dataclasses.replace(request, references=[unused.popleft() if unused else "" for unused in per_number])


def _old_places(old: SendRequest, new: SendRequest) -> list[int | None]:
    """Where each of the new numbers stood in the old list, in any spelling. None for one that was not there."""
    places: dict[str, deque[int]] = defaultdict(deque)
    for place, typed in enumerate(old.to):
        places[_normalised(typed)].append(place)
    per_number = (places[_normalised(typed)] for typed in new.to)
    return [unused.popleft() if unused else None for unused in per_number]


def _normalised(typed: str) -> str:
    try:
        return phones.parse_address(typed).e164
    except phones.BadNumber:
        return typed.strip()
