"""Choosing the client for a link's protocol."""

from messaging.carriers.base import Connection, Listener
from messaging.carriers.mail import MailConnection
from messaging.carriers.mm7.client import Mm7Connection
from messaging.carriers.models import Link
from messaging.carriers.simulator.client import SimulatorConnection
from messaging.carriers.smpp.client import SmppConnection
from messaging.carriers.smsapi import SmsapiConnection


def connection_to(link: Link, listener: Listener) -> Connection:
    """Build an unopened connection for a link. CONTRIBUTING.md says how to add a protocol.

    `listener` gets the receipts and inbound messages that come over the connection itself.
    """
    if link.origin == Link.Origin.SIMULATOR:
        return SimulatorConnection(link, listener)
    if link.origin == Link.Origin.MAIL:
        return MailConnection()
    if link.protocol == Link.Protocol.SMPP:
        return SmppConnection(link, listener)
    if link.protocol == Link.Protocol.MM7:
        return Mm7Connection(link)
    if link.protocol == Link.Protocol.SMSAPI:
        return SmsapiConnection(link)
    raise NotImplementedError(f"No connection speaks the protocol {link.protocol}.")
