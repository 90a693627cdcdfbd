"""Our end of an SMPP connection, called a bind, to a carrier's SMS centre (SMSC)."""

import asyncio
import contextlib
import logging
import ssl
from collections.abc import Callable

import smpp34
from django.core.exceptions import ImproperlyConfigured

from messaging.carriers.base import Answer, CarrierDown, Listener, Outgoing, Verdict
from messaging.carriers.models import Link
from messaging.carriers.preparing import give_up
from messaging.carriers.smpp import pdu
from messaging.carriers.smpp.incoming import read_delivery
from messaging.carriers.smpp.pdu import Command, Pdu, Status
from messaging.carriers.smpp.session import Session
from messaging.text import names, wire
from messaging.text.outcomes import MessageStatus, Outcome, Reason

logger = logging.getLogger(__name__)

_TEMPORARY = {
    Status.THROTTLED,
    Status.QUEUE_FULL,
    Status.SYSTEM_ERROR,
    Status.TEMPORARY_ERROR,
    Status.NOT_BOUND,
}
_REASONS: dict[int, Reason] = {
    Status.INVALID_DESTINATION: Reason.NUMBER_REFUSED,
    Status.INVALID_SOURCE: Reason.SENDER_REFUSED,
}


def tls_context(trusted_certificate: str) -> ssl.SSLContext:
    """Build a TLS context that trusts only this PEM certificate, or the system's authorities if it is blank."""
    return ssl.create_default_context(cadata=trusted_certificate or None)


class SmppConnection:
    """A `Connection` over SMPP: one session that sends and receives, or a pair if the link needs separate binds."""

    def __init__(self, link: Link, listener: Listener) -> None:
        self._link = link
        self._listener = listener
        self._sessions: list[Session] = []  # The first one submits.

    async def open(self) -> None:
        """Connect and log in, or raise CarrierDown."""
        pair = [Command.BIND_TRANSMITTER, Command.BIND_RECEIVER]
        try:
            for command in pair if self._link.separate_binds else [Command.BIND_TRANSCEIVER]:
                await self._bind(command)
        except TimeoutError:
            raise CarrierDown(f"no connection within {self._link.patience} s") from None
        except (OSError, ValueError, ImproperlyConfigured) as error:
            raise CarrierDown(str(error) or type(error).__name__) from None

    async def _bind(self, command: Command) -> None:
        link = self._link
        body = pdu.bind_body(link.system_id, link.password, link.system_type)
        async with asyncio.timeout(link.patience):
            _transport, session = await asyncio.get_running_loop().create_connection(
                lambda: Session(self._on_request, link.patience),
                link.host,
                link.port,
                ssl=tls_context(link.trusted_certificate) if link.tls else None,
            )
        self._sessions.append(session)
        response = await session.ask(command, body)
        if response is None:
            raise CarrierDown(await session.ended)
        if response.status or response.command == Command.GENERIC_NACK:
            session.end("refused")
            raise CarrierDown(f"bind refused: {pdu.status_name(response.status)}")

    @property
    def is_open(self) -> bool:
        """Whether all its sessions are open."""
        return self._sessions[0].is_open and self._sessions[-1].is_open

    def submit(self, message: Outgoing, number: int, on_answer: Callable[[Answer], None]) -> None:
        """Send one part as a submit_sm, and call `on_answer` with what comes of it."""
        try:
            body = self._submit_body(message, number)
        except Exception as error:
            asyncio.get_running_loop().call_soon(on_answer, give_up(message, error))
            return
        self._sessions[0].request(Command.SUBMIT_SM, body, lambda response: on_answer(self._answer(response)))

    async def lost(self) -> str:
        """Wait until one of its sessions ends, and return the reason."""
        ended, _ = await asyncio.wait(
            [session.ended for session in self._sessions], return_when=asyncio.FIRST_COMPLETED
        )
        return ended.pop().result()

    async def close(self) -> None:
        """Unbind each session, waiting a second at most for the carrier's reply, and close it."""
        for session in self._sessions:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(session.ask(Command.UNBIND), 1)
            session.end("closed")
        if self._sessions:
            await asyncio.wait([session.ended for session in self._sessions])

    def _submit_body(self, message: Outgoing, number: int) -> bytes:
        segment = wire.segment(message.parts, number, message.id, message.send.flash)
        # Type of number and numbering plan: international ISDN, alphanumeric, or the carrier's default.
        if names.is_number(message.source):
            ton, npi = 1, 1
        elif message.source:
            ton, npi = 5, 0
        else:
            ton, npi = 0, 0

        return smpp34.SubmitSm(
            message.source.removeprefix("+"),
            message.phone.removeprefix("+"),
            segment.data,
            source_addr_ton=ton,
            source_addr_npi=npi,
            dest_addr_ton=1,
            dest_addr_npi=1,
            esm_class=pdu.HAS_HEADER if segment.has_header else 0,
            priority_flag=int(message.send.express),
            registered_delivery=int(self._link.receipts),
            data_coding=segment.coding,
            tlvs=self._extras(message),
        ).encode()[pdu.HEADER.size :]

    def _extras(self, message: Outgoing) -> list[smpp34.Tlv]:
        """Return optional fields for a submit_sm. Only the simulator's connection has any."""
        return []

    def _answer(self, response: Pdu | None) -> Answer:
        if response is None:
            return Answer(Verdict.IN_DOUBT)
        if response.status == Status.OK and response.command != Command.GENERIC_NACK:
            return Answer(Verdict.ACCEPTED, pdu.read_string(response.body))
        if response.status == Status.NOT_BOUND:
            self._sessions[0].end("the carrier has dropped the bind")
        if response.status in _TEMPORARY:
            return Answer(Verdict.TRY_LATER)
        reason = _REASONS.get(response.status, Reason.CARRIER_REFUSED)
        return Answer(Verdict.REFUSED, refusal=Outcome(MessageStatus.FAILED, reason, f"0x{response.status:02X}"))

    def _on_request(self, session: Session, request: Pdu) -> bool:
        """Pass what the carrier delivers to the listener. Return False for a command that we do not serve."""
        if request.command not in (Command.DELIVER_SM, Command.DATA_SM):
            return False
        try:
            delivery = read_delivery(pdu.read_message(request))
        except pdu.Malformed as error:
            logger.warning("Link %s delivered something unreadable: %s", self._link, error)
            session.respond(request, Status.PERMANENT_ERROR, b"\0")
            return True
        if delivery is None:
            session.respond(request, body=b"\0")
        else:
            self._listener(delivery, lambda: session.respond(request, body=b"\0"))
        return True
