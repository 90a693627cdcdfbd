"""The forms in which events are sent. A gateway adds its vendor's."""

import base64
import hmac
import json
import time
from collections.abc import Callable
from typing import NamedTuple

from accounts.webhooks.models import Delivery


class Call(NamedTuple):
    """An HTTP request to make."""

    method: str
    url: str
    headers: dict[str, str]
    body: bytes = b""


class Style(NamedTuple):
    """One form of delivery: the most events in a request, how to build it, and which replies accept it."""

    batch_size: int
    call: Callable[[Delivery], Call]
    is_taken: Callable[[bytes], bool] = lambda body: True  # Besides a 2xx status.


def _signed(delivery: Delivery) -> Call:
    """Build a request that is signed as the Standard Webhooks specification says."""
    body = json.dumps({"type": "batch", "timestamp": delivery.created_at.isoformat(), "data": delivery.events}).encode()
    now = str(int(time.time()))
    key = base64.b64decode(delivery.endpoint.secret.removeprefix("whsec_"))
    signature = base64.b64encode(hmac.digest(key, f"{delivery}.{now}.".encode() + body, "sha256")).decode()
    headers = {"webhook-id": str(delivery), "webhook-timestamp": now, "webhook-signature": f"v1,{signature}"}
    return Call("POST", delivery.endpoint.url, headers | {"Content-Type": "application/json"}, body)


STYLES = {"standard": Style(500, _signed)}
