"""Keeping what was typed in the composer over a detour, such as adding a sender, topping up or logging in again.

The browser's tab keeps the draft (static/js/composer.js), so nothing unsent is stored here. When the composer opens
again, the script posts the draft back, and gets the form filled in with it, or 204 if there is nothing to keep.
"""

import uuid
from datetime import timedelta

from django.core.cache import cache
from django.http import QueryDict

from accounts.access import CustomerRequest
from messaging.composer.forms import ComposeForm

SENT_REMEMBERED_FOR = timedelta(days=30)


def name_of(request: CustomerRequest) -> str:
    """Return the name under which a tab keeps this page's draft, which no other user or customer shares."""
    return f"draft:{request.user.id}:{request.customer.id}:{request.path}"


def note_sent(key: uuid.UUID) -> None:
    """Remember that the form with this key went through, so that its draft does not come back."""
    cache.set(f"draft-sent:{key}", True, SENT_REMEMBERED_FOR.total_seconds())


def is_worth_restoring(form: ComposeForm) -> bool:
    """Whether a posted draft has work in it that was never sent."""
    if cache.get(f"draft-sent:{form.values.get('key')}"):
        return False
    if form.edits:
        return bool(form.changes() or form.timing_changes())
    return any(form.values.get(name) for name in ("to", "text", "subject", "attachments", "recording"))


def with_choices_of_link(draft: QueryDict, chosen: dict[str, object]) -> QueryDict:
    """Apply to a draft what the link that opened the composer chose. Its recipients replace those of the draft."""
    draft = draft.copy()
    if "to" in chosen or "groups" in chosen:
        draft.pop("groups", None)
        draft.pop("all_contacts", None)
    for name, value in chosen.items():
        values = [str(each) for each in (value if isinstance(value, list) else [value])]
        draft.setlist(name, [*draft.getlist(name), *values] if name == "attachments" else values)
    return draft
