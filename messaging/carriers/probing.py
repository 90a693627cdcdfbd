"""Trying a link from admin, on a connection of its own. A test message is neither stored nor billed."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

from django.utils import timezone
from django.utils.translation import gettext as _

from messaging.carriers.base import Answer, CarrierDown, Outgoing, Shared, Verdict
from messaging.carriers.connections import connection_to
from messaging.carriers.models import Link
from messaging.text.kinds import MessageType
from messaging.text.outcomes import Reason
from messaging.text.parts import split
from panel.errors import Refusal

SECONDS = 20
TEXT = "Test"


def probe(link: Link, phone: str = "", sender: str = "") -> None:
    """Connect to a link's carrier and, given a phone, send it a test message.

    Raises Refusal with the reason if it cannot connect, or if the carrier does not take the message.
    """
    if not phone and link.slots.filter(is_up=True, leased_until__gt=timezone.now()).exists():
        return  # One more bind might pass the carrier's limit.
    if link.protocol == Link.Protocol.MM7:
        kind = MessageType.MMS
    elif sender:
        kind = MessageType.FULL
    else:
        kind = MessageType.ECO
    message = Outgoing(time.time_ns(), phone, sender, TEXT, split(TEXT), Shared(0, kind)) if phone else None
    try:
        with ThreadPoolExecutor(1) as own_thread:
            answer = own_thread.submit(asyncio.run, _try(link, message)).result()
    except (CarrierDown, TimeoutError) as error:
        raise Refusal("link_down", _("No connection: %(reason)s") % {"reason": str(error) or f"{SECONDS} s"}) from None
    if answer.refusal:
        raise Refusal("carrier_refused", f"{Reason(answer.refusal.reason).label} ({answer.refusal.carrier_code})")
    if answer.verdict is not Verdict.ACCEPTED:
        raise Refusal("carrier_busy", _("The carrier has not accepted the message. Try again in a moment."))


async def _try(link: Link, message: Outgoing | None) -> Answer:
    """Open a connection, submit the message if there is one, and return the answer.

    Whatever the carrier delivers meanwhile is not acknowledged, so it comes again on a worker's bind.
    """
    link.receipts = False
    answers = asyncio.Queue[Answer]()
    connection = connection_to(link, lambda delivery, acknowledge: None)
    try:
        async with asyncio.timeout(SECONDS):
            await connection.open()
            if message is None:
                return Answer(Verdict.ACCEPTED)
            connection.submit(message, 1, answers.put_nowait)
            answer = await answers.get()
            if answer.verdict is not Verdict.ACCEPTED and not connection.is_open:
                raise CarrierDown(await connection.lost())
            return answer
    finally:
        await connection.close()
