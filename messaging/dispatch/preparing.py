"""Reading claimed messages, ready for a carrier. One that cannot be prepared fails alone, with a reason."""

import functools
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence

from django.utils import timezone

from accounts.models import Membership
from accounts.roles import Role
from messaging.carriers.base import Enclosure, Outgoing, Shared
from messaging.dispatch.gates import SendRow
from messaging.files.models import MediaFile
from messaging.optouts.links import with_link
from messaging.optouts.rules import HAS_OPTED_OUT
from messaging.text.kinds import SMS, MessageType
from messaging.text.outcomes import Reason
from messaging.text.parts import split, uncut
from panel import sql

logger = logging.getLogger(__name__)

_QUEUED = f"""SELECT id, phone, source, own_text, valid_until < %s, {HAS_OPTED_OUT} FROM sends_message recipient
              WHERE id = ANY(%s::bigint[]) AND status = 'queued'"""
_cached_split = functools.lru_cache(maxsize=256)(split)


class Preparer:
    """Turns claimed messages into `Outgoing` ones. Those that must not or cannot leave are listed in `failed`."""

    def __init__(self, message_ids: Sequence[int], cuts_texts: bool) -> None:
        """Read the messages of one claim. `cuts_texts` is for a carrier that takes an SMS part by part."""
        self.failed: dict[Reason, list[int]] = defaultdict(list)
        self._cuts_texts = cuts_texts
        self._leaving: dict[int, tuple[str, str, str | None]] = {}
        for message_id, phone, source, own_text, is_too_late, has_opted_out in sql.prepared(
            _QUEUED, [timezone.now(), sql.id_array(message_ids)]
        ):
            if has_opted_out:
                self.failed[Reason.OPTED_OUT].append(message_id)
            elif is_too_late:
                self.failed[Reason.VALIDITY_PASSED].append(message_id)
            else:
                self._leaving[message_id] = (phone, source, own_text)

    def outgoing(self, send: SendRow, message_ids: Sequence[int]) -> Iterator[Outgoing]:
        """Yield those of a send's messages that can leave. The others join `failed`."""
        ids = [message_id for message_id in message_ids if message_id in self._leaving]
        shared = _shared(send)
        if shared is None:
            self.failed[Reason.FILE_MISSING] += ids
            return
        is_cut = self._cuts_texts and send.type in SMS
        for message_id in ids:
            phone, source, own_text = self._leaving[message_id]
            try:
                text = with_link(own_text or send.text, message_id)
                parts = _cached_split(text, send.wap_url) if is_cut else uncut()
            except Exception:
                logger.exception("Message %s cannot be prepared.", message_id)
                self.failed[Reason.UNSENDABLE].append(message_id)
            else:
                yield Outgoing(message_id, phone, source, text, parts, shared)


def _shared(send: SendRow) -> Shared | None:
    """What all of a send's messages have in common. None if one of its files is gone."""
    files = MediaFile.unscoped.in_bulk(send.files) if send.files else {}
    if files.keys() != set(send.files):
        return None
    enclosures = [
        Enclosure(file.name, file.content_type, bytes(file.content), file.id)
        for file in (files[file_id] for file_id in send.files)
    ]
    author = ("", "")
    if send.type == MessageType.EMAIL:
        members = Membership.objects.of(send.customer_id).values_list("customer__name", "user__email").order_by("id")
        author = members.filter(user=send.user_id or 0).first() or members.filter(role=Role.OWNER).first() or author
    return Shared(send.customer_id, send.type, send.flash, send.express, send.wap_url, send.subject, enclosures, author)
