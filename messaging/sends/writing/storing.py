"""The rows of a group of approved sends: sends, charges, messages and batches. Only the writer uses it."""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence

from accounts.webhooks.events import endpoint_for_reports
from billing.ledger.models import Charge
from billing.offers.directions import Direction
from billing.packages.funds import ChargeSharer
from messaging.sends.admitting.slicing import own_times_of, split_by_charge
from messaging.sends.models import Send, Slice
from messaging.sends.queueing import queue
from messaging.sends.queueing.models import Batch
from messaging.sends.queueing.statuses import Moves
from messaging.sends.writing import expansion
from messaging.sends.writing.approval import Approved
from messaging.sends.writing.written import StoredSlice, Written
from messaging.text.outcomes import MessageStatus, Outcome, Reason
from panel import memo, sql

MAX_STORED_AT_ONCE = 5000  # Past this many messages, a worker stores the rest while the first are leaving.
MAX_MESSAGES_IN_STATEMENT = 5000
MAX_TEXT_PARTS_IN_STATEMENT = 10_000  # Own texts are unpacked for a statement, and must not take much memory.


class Rows:
    """Stores one group. A few small sends, of any customers, take three statements in all."""

    def __init__(self, revisions: Mapping[int, str]) -> None:
        self.charges: list[Charge] = []
        self._revisions = revisions
        self._slices: list[tuple[Written, Slice, list[str]]] = []
        self._batches: list[Batch] = []
        self._moves = Moves()
        self._earlier_ids: dict[int, dict[str, deque[int]]] = {}  # Of each edited send whose client knows them.

    def store(self, group: Sequence[Approved]) -> list[Written]:
        """Insert the group's sends, charges, messages and batches. Return what was written, in the same order."""
        new_sends = [approved.send for approved in group if not approved.admitted.order.replaces]
        self._give_ids(group, new_sends)
        written = [self._prepare(approved) for approved in group]
        for chunk in self._chunks():
            if self._batches:  # Those of the last chunk go in together with the sends.
                self._insert([], [])
            self._insert_messages(chunk)
        self._insert(new_sends, self.charges)
        for approved in group:
            order = approved.admitted.order
            if order.replaces:
                approved.send.save()
            if order.alongside:
                order.alongside()
        self._moves.book()
        return written

    def _give_ids(self, group: Sequence[Approved], new_sends: Sequence[Send]) -> None:
        """Take ids for the new sends and charges first, so that messages can point to them before they are inserted."""
        charged = [(approved.send, charge) for approved in group for charge in approved.all_charges]
        send_ids, charge_ids = sql.new_ids({Send: len(new_sends), Charge: len(charged)})
        for send, send_id in zip(new_sends, send_ids, strict=True):
            send.id = send_id
        for (send, charge), charge_id in zip(charged, charge_ids, strict=True):
            charge.id = charge_id
            charge.send_id = send.id
            self.charges.append(charge)

    def _prepare(self, approved: Approved) -> Written:
        """Store what only this send has, and line its slices up with those of the others."""
        send = approved.send
        order = approved.admitted.order
        written = Written(send, charges={charge.id: charge for charge in approved.all_charges})
        if order.keeps_messages:
            self._queue_kept_messages(approved)
            return written
        if order.replaces:
            if order.wants_ids:
                self._earlier_ids[send.id] = _ids_by_phone(send)
            send.messages.all().delete()
        _store_attachments(approved)
        with memo.remembering_for(send.customer_id, self._revisions[send.customer_id]):
            sources = expansion.sources_for(send)
        count = 0
        later = []
        for slice_ in _slices_of(approved):
            count += slice_.count
            if count > MAX_STORED_AT_ONCE and slice_.charge_id and not order.wants_ids:
                later.append(slice_)
            else:
                self._slices.append((written, slice_, sources))
        if later:
            expansion.store_later(send, later)
        return written

    def _queue_kept_messages(self, approved: Approved) -> None:
        """Give a scheduled send's stored messages their charges and batches. Those with no price fail."""
        send = approved.send
        sharer = ChargeSharer(approved.charges)
        self._moves.dropped(approved.admitted.unpriced_ids, Outcome(MessageStatus.FAILED, Reason.NOT_PRICED))
        for demand, own_time, ids in approved.admitted.kept:
            direction, _price = demand
            self._batches += queue.batches_for(send, direction, ids, [own_time] * len(ids) if own_time else ())
            start = 0
            for charge_id, count in sharer.assign(demand, len(ids)):
                # Plain SQL, because the ORM is many times slower with a list of 100,000 ids.
                statement = "UPDATE sends_message SET status = 'queued', charge_id = %s WHERE id = ANY(%s::bigint[])"
                sql.rows(statement, [charge_id, sql.id_array(ids[start : start + count])])
                start += count

    def _chunks(self) -> Iterator[list[tuple[Written, Slice, list[str]]]]:
        """Group the slices so that no statement grows too large."""
        chunk = []
        messages = 0
        text_parts = 0
        for written, slice_, sources in self._slices:
            chunk.append((written, slice_, sources))
            messages += slice_.count
            if slice_.texts:
                text_parts += slice_.count * slice_.parts
            if messages >= MAX_MESSAGES_IN_STATEMENT or text_parts >= MAX_TEXT_PARTS_IN_STATEMENT:
                yield chunk
                chunk = []
                messages = 0
                text_parts = 0
        if chunk:
            yield chunk

    def _insert_messages(self, chunk: Sequence[tuple[Written, Slice, list[str]]]) -> None:
        inserted = expansion.insert_messages([(written.send, slice_, sources) for written, slice_, sources in chunk])
        for (written, slice_, _sources), stored in zip(chunk, inserted, strict=True):
            if written.send.id in self._earlier_ids:
                _restore_ids(stored, self._earlier_ids[written.send.id])
            written.slices.append(stored)
            if slice_.charge_id:
                direction = Direction(*slice_.direction)
                self._batches += queue.batches_for(written.send, direction, stored.ids, own_times_of(slice_))

    def _insert(self, sends: Sequence[Send], charges: Sequence[Charge]) -> None:
        sql.insert_together({Send: sends, Charge: charges, Batch: self._batches})
        for lane in {batch.lane for batch in self._batches}:
            queue.wake_workers(lane)
        self._batches = []


def _slices_of(approved: Approved) -> Iterator[Slice]:
    """Yield the slices to store now: with their charges if the send starts, and without if it is scheduled."""
    quoted = approved.admitted.quote
    if approved.admitted.starts_now:
        sharer = ChargeSharer(approved.charges)
        for slice_, price in quoted.priced:
            yield from split_by_charge(slice_, sharer.assign((Direction(*slice_.direction), price), slice_.count))
    elif quoted.request.resolve_now or not quoted.request.uses_contacts:
        yield from quoted.texts.slices
    # Otherwise its groups are resolved when it starts, so whoever joins or leaves one meanwhile is respected.


def _ids_by_phone(send: Send) -> dict[str, deque[int]]:
    ids: dict[str, deque[int]] = defaultdict(deque)
    for phone, message_id in send.messages.order_by("id").values_list("phone", "id").iterator():
        ids[phone].append(message_id)
    return ids


def _restore_ids(stored: StoredSlice, earlier: Mapping[str, deque[int]]) -> None:
    """Give the messages of an edited send the ids that they had, by which its client tracks and cancels them."""
    new_ids = sql.id_array(stored.ids)
    for place, phone in enumerate(stored.slice.phones.split(",")):
        if earlier.get(phone):
            stored.ids[place] = earlier[phone].popleft()
    sql.rows(
        """UPDATE sends_message SET id = earlier FROM unnest(%s::bigint[], %s::bigint[]) pair (new, earlier)
           WHERE id = new AND new <> earlier""",
        [new_ids, sql.id_array(stored.ids)],
    )


def _store_attachments(approved: Approved) -> None:
    """Store the files and the address for reports that came with the request, and name them in the send."""
    send = approved.send
    order = approved.admitted.order
    for upload in order.uploads:
        upload.pk = None  # An earlier attempt may have been rolled back.
        upload.save()
        send.files.append(upload.id)
    if order.report_to:
        send.endpoint_id = endpoint_for_reports(order.customer, *order.report_to)
    if send.request is not None:
        added = {"files": send.files, "endpoint": send.endpoint_id}
        send.request |= {name: value for name, value in added.items() if value}
