"""Who gets a send: its numbers and groups, each number once, less whoever must be left out."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.contrib.postgres.aggregates import StringAgg
from django.db.models import F, IntegerField, Q, QuerySet, TextField, Value
from django.db.models.expressions import RawSQL
from django.db.models.fields.json import KeyTransform
from django.db.models.functions import Coalesce, Lower
from django.utils.translation import gettext as _

from accounts.models import Customer
from billing.offers.directions import Direction
from messaging.contacts.fields import BUILT_IN, as_text, fields_of, placeholder_key
from messaging.contacts.filters import groups_by_id, in_groups, with_anniversary
from messaging.contacts.models import Contact, Field
from messaging.optouts.rules import opted_out
from messaging.ported.models import any_ported, networks_of
from messaging.preferences.models import preferences_of
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import Message, Send
from messaging.text import phones, tidy
from messaging.text.kinds import MessageType
from messaging.text.outcomes import MessageStatus
from messaging.text.phones import Rejection
from panel import sql
from panel.errors import Refusal

BLOCK_SIZE = 5000
_PIECE_CHARACTERS = 60_000  # About a block of numbers. A list of them all at once would take too much memory.
MAX_MEMBERS_LISTED = 10_000
UNREACHED = (MessageStatus.FAILED, MessageStatus.CANCELLED, MessageStatus.UNDELIVERED, MessageStatus.EXPIRED)
_NO_PLACE = Value(None, IntegerField())
# A phone, the three parts of its direction, its place in the request's `to` or None, then its placeholders' values.
Row = tuple[Any, ...]


class Block(NamedTuple):
    """Some recipients of one direction."""

    direction: Direction
    phones: list[str]
    values: list[Sequence[str]]  # Empty unless the text has placeholders.
    places: Sequence[int | None] = ()  # In the request's `to`. Empty for a group's members.

    def only(self, kept: Sequence[bool]) -> "Block":
        """Return the block with only those recipients whose entry in `kept` is true."""
        return Block(
            self.direction,
            list(itertools.compress(self.phones, kept)),
            list(itertools.compress(self.values, kept)),
            list(itertools.compress(self.places, kept)),
        )


def _by_real_network(block: Block) -> Iterator[Block]:
    """Split a block by the network that serves each number now, since a ported number has left its prefix's."""
    ported = networks_of(block.phones)
    if not ported:
        yield block
        return
    networks = [ported.get(phone, block.direction.network) for phone in block.phones]
    for network in dict.fromkeys(networks):
        on_network = block.only([real_network == network for real_network in networks])
        yield on_network._replace(direction=block.direction._replace(network=network))


def _split_in_pieces(joined: str) -> Iterator[list[str]]:
    """Split comma-separated numbers into lists of about one block each."""
    start = 0
    while (end := joined.find(",", start + _PIECE_CHARACTERS)) > 0:
        yield joined[start:end].split(",")
        start = end + 1
    yield joined[start:].split(",")


def reasons_left_out(left_out: Mapping[str, int], rejected: Iterable[Sequence[str]]) -> list[tuple[str, int]]:
    """Return each reason for which recipients were left out, as a sentence with their count, the commonest first.

    A bad email address is listed in `rejected`. So the rest of that code's count are contacts who have none.
    """
    reasons = Counter({str(Rejection(code).label): count for code, count in left_out.items()})
    if Rejection.INVALID_EMAIL in left_out:
        listed = sum(code == Rejection.INVALID_EMAIL for _typed, code in rejected)
        reasons[str(Rejection.INVALID_EMAIL.label)] = listed
        reasons[_("This contact has no email address.")] = left_out[Rejection.INVALID_EMAIL] - listed
    return [(reason, count) for reason, count in reasons.most_common() if count > 0]


class Audience:
    """Finds a request's recipients, and records who is left out and why.

    `rejected` and `left_out` are complete only once `blocks` has been read to its end.
    """

    address: Any = F("phone")  # A contact's.

    def __init__(
        self,
        customer: Customer,
        request: SendRequest,
        names: Sequence[str],
        is_priced: Callable[[Direction], bool],
        opt_outs: Collection[str] | None = None,
        shows_members: bool = True,
    ) -> None:
        """`names` are the text's placeholders.

        `opt_outs` are those of the listed numbers that have opted out, if the caller knows them. Without
        `shows_members`, whoever is left out is only counted, unless the request itself listed their number.
        """
        self.rejected: list[tuple[str, str]] = []
        self.left_out: Counter[str] = Counter()
        self.groups = groups_by_id(customer, request.groups)
        self._excluded = groups_by_id(customer, request.exclude_groups)
        self._customer = customer
        self._request = request
        self._is_priced = is_priced
        self._opt_outs = opt_outs
        self._shows_members = shows_members
        self._fields = fields_of(customer) if (names and not request.texts) or request.anniversary else {}
        # A second try of a send whose recipients each had their own text repeats those texts.
        self._repeats_texts = bool(request.again_of) and list(names) == ["text"] and "text" not in self._fields
        has_own_texts = request.texts or self._repeats_texts
        self._field_keys = [] if has_own_texts else [placeholder_key(name, self._fields) for name in names]
        self._typed: dict[str, str] = {}  # Each listed number, as it was given.

    def blocks(self) -> Iterator[Block]:
        """Yield the recipients who get the send, in blocks that share a direction."""
        has_ported = any_ported()
        for block, barred in self._candidates():
            for network_block in _by_real_network(block) if has_ported and block.direction.network else [block]:
                yield self._without_barred(network_block, barred)

    def _candidates(self) -> Iterator[tuple[Block, dict[str, Rejection]]]:
        """Yield blocks of possible recipients, each with the numbers that must be left out of it."""
        listed = itertools.chain(self._listed(), self._unreached())
        while rows := list(itertools.islice(listed, BLOCK_SIZE)):
            among = [row[0] for row in rows]
            barred = self._barred_among(among)
            if self._field_keys:
                found = self._contacts(among).values_list(self.address, *self._columns())
                values = {phone: rest for phone, *rest in found}
                blanks = [None] * len(self._field_keys)
                rows = [(*row, *values.get(row[0], blanks)) for row in rows]
            yield from ((block, barred) for block in self._by_direction(rows))
        if (members := self.members()) is not None:
            barred = dict.fromkeys(opted_out(self._customer.id), Rejection.OPTED_OUT)
            if self._excluded:
                excluded = in_groups(self._customer, self._excluded)
                self.left_out += {Rejection.EXCLUDED.value: members.filter(excluded).count()}
                members = members.filter(~excluded)
            barred |= dict.fromkeys(self._typed, Rejection.DUPLICATE)
            yield from ((block, barred) for block in self._member_blocks(members))

    def members(self) -> QuerySet[Contact] | None:
        """Return the contacts that the request's groups select, or None if it names no group."""
        request = self._request
        if not (request.groups or request.all_contacts):
            return None
        contacts = Contact.objects.of(self._customer)
        if request.anniversary:
            key, day = request.anniversary
            if key not in self._fields or self._fields[key].type != Field.Type.DATE:
                raise Refusal("unknown_field", _("There is no field “%(key)s”.") % {"key": key[:40]})
            contacts = contacts.filter(with_anniversary(key, date.fromisoformat(day)))
        return contacts.filter(Q() if request.all_contacts else in_groups(self._customer, self.groups))

    def reject(self, phone: str, why: Rejection) -> None:
        """Count a recipient as left out, and list their number if the caller may see it."""
        self.left_out[why.value] += 1
        if phone in self._typed or (self._shows_members and len(self.rejected) < MAX_MEMBERS_LISTED):
            self.rejected.append((self._typed.get(phone, phone), why.value))

    def _listed(self) -> Iterator[Row]:
        """Yield a row for each usable number in the request's `to`, and reject the others."""
        add_country_code = not self._request.to or preferences_of(self._customer.id).add_country_code
        for index, typed in enumerate(self._request.to):
            try:
                phone = self._parse(typed, add_country_code)
                if not self._is_priced(phone.direction):
                    raise phones.BadNumber(Rejection.NOT_PRICED)
                if phone.e164 in self._typed and not self._request.allow_duplicates:
                    raise phones.BadNumber(Rejection.DUPLICATE)
            except phones.BadNumber as error:
                self.left_out[error.reason.value] += 1
                self.rejected.append((tidy.storable(typed[: phones.MAX_INPUT_LENGTH * 2]), error.reason.value))
            else:
                self._typed[phone.e164] = typed
                yield phone.e164, *phone.direction, index

    def _parse(self, typed: str, add_country_code: bool) -> phones.Phone:
        if self._request.type == MessageType.MMS:  # An MMS can also go to an email address.
            return phones.parse_address(typed, add_country_code)
        return phones.parse(typed, add_country_code)

    def _unreached(self) -> Iterator[Row]:
        """Yield a row for each message of the earlier send (`again_of`) that did not arrive."""
        if self._request.again_of is None:
            return
        earlier = Send.objects.of(self._customer).filter(id=self._request.again_of).defer(*Send.BULKY).first()
        if earlier is None or earlier.is_open:
            raise Refusal("send_not_finished", _("Only a send that has ended can be sent again."), status=409)
        if earlier.is_barred:
            raise Refusal("send_blocked", _("A send that the operator stopped cannot be sent again."), status=409)
        unreached = Message.objects.of(self._customer).filter(send=earlier, status__in=UNREACHED).exclude(phone="")
        columns: list[Any] = ["phone", *Direction._fields, _NO_PLACE]
        if self._repeats_texts:
            columns.append(Coalesce("own_text", Value(""), output_field=TextField()))
        yield from unreached.values_list(*columns).iterator(BLOCK_SIZE)

    def _barred_among(self, among: list[str]) -> dict[str, Rejection]:
        opt_outs = opted_out(self._customer.id, among) if self._opt_outs is None else self._opt_outs
        barred = dict.fromkeys(opt_outs, Rejection.OPTED_OUT)
        if self._excluded:
            excluded = self._contacts(among).filter(in_groups(self._customer, self._excluded))
            barred |= dict.fromkeys(excluded.values_list(self.address, flat=True), Rejection.EXCLUDED)
        return barred

    def _contacts(self, among: list[str]) -> QuerySet[Contact]:
        numbers = RawSQL("SELECT unnest(%s::text[])", [sql.text_array(among)])
        return Contact.objects.of(self._customer).alias(address=self.address).filter(address__in=numbers)

    def _member_blocks(self, members: QuerySet[Contact]) -> Iterator[Block]:
        if self._field_keys:
            found = members.values_list("phone", *Direction._fields, _NO_PLACE, *self._columns()).iterator(BLOCK_SIZE)
            while rows := list(itertools.islice(found, BLOCK_SIZE)):
                yield from self._by_direction(rows)
            return
        # A million numbers cross as a few rows. Grouped any finer, the database would not join them in parallel.
        for *direction, joined in members.values_list(*Direction._fields).annotate(phones=StringAgg("phone", ",")):
            yield from (Block(Direction(*direction), piece, []) for piece in _split_in_pieces(joined))

    def _by_direction(self, rows: Iterable[Row]) -> Iterator[Block]:
        grouped: dict[Row, list[Row]] = defaultdict(list)
        for row in rows:
            grouped[row[1:4]].append(row)
        for direction, its_rows in grouped.items():
            values: list[Sequence[str]] = [
                self._placeholder_values(row) if self._field_keys else row[5:] for row in its_rows if row[5:]
            ]
            yield Block(Direction(*direction), [row[0] for row in its_rows], values, [row[4] for row in its_rows])

    def _without_barred(self, block: Block, barred: dict[str, Rejection]) -> Block:
        if not self._is_priced(block.direction):
            barred = dict.fromkeys(block.phones, Rejection.NOT_PRICED)
        if not barred or barred.keys().isdisjoint(block.phones):
            return block
        for phone in filter(barred.__contains__, block.phones):
            if barred[phone] != Rejection.DUPLICATE:  # Being both listed and in a group is no fault.
                self.reject(phone, barred[phone])
        return block.only([phone not in barred for phone in block.phones])

    def _columns(self) -> list[Any]:
        return [F(key) if key in BUILT_IN else KeyTransform(key, "fields") for key in self._field_keys]

    def _placeholder_values(self, row: Row) -> Sequence[str]:
        """Return a row's values for the placeholders, as text."""
        return [
            (row[0] if key == "phone" else value or "") if key in BUILT_IN else as_text(self._fields[key].type, value)
            for key, value in zip(self._field_keys, row[5:], strict=True)
        ]


class EmailAudience(Audience):
    """Contacts by their email addresses. Listed ones must be contacts too, or the panel would be an open relay."""

    address = Lower("email")

    def _parse(self, typed: str, add_country_code: bool) -> phones.Phone:
        return phones.parse_email(typed)

    def _barred_among(self, among: list[str]) -> dict[str, Rejection]:
        strangers = set(among) - set(self._contacts(among).values_list(self.address, flat=True))
        return dict.fromkeys(strangers, Rejection.NOT_A_CONTACT) | super()._barred_among(among)

    def _member_blocks(self, members: QuerySet[Contact]) -> Iterator[Block]:
        reachable = members.annotate(to=self.address).filter(to__regex=phones.EMAIL_PATTERN)
        self.left_out += {Rejection.INVALID_EMAIL.value: members.filter(email="").count()}
        unusable = members.exclude(email="").annotate(to=self.address).exclude(to__regex=phones.EMAIL_PATTERN)
        for address in unusable.values_list("to", flat=True):
            self.reject(address, Rejection.INVALID_EMAIL)
        found = reachable.order_by("to").distinct("to").values_list("to", *self._columns()).iterator(BLOCK_SIZE)
        while rows := list(itertools.islice(found, BLOCK_SIZE)):
            yield from self._by_direction((address, *phones.EMAIL, None, *values) for address, *values in rows)
