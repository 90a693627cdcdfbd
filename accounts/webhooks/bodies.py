"""What the OpenAPI file says of the requests that we send to a webhook.

The subject that causes an event describes its `data` in its own `api.py`, with `describe_event`.
"""

from typing import Any, NamedTuple

from drf_spectacular.utils import OpenApiCallback
from rest_framework.serializers import Serializer

from accounts.webhooks.models import Topic
from panel.api.schema import Schema

DESCRIPTION = """\
We then POST the events of your `topics` to `url`, as JSON. One request carries up to 500 events, of any of those
topics. *Callbacks* describes every field of each event. You can have 20 webhooks, and none at a private address.

```json
{"type": "batch", "timestamp": "2027-03-15T09:00:00+00:00", "data": [
  {"type": "opt_out.created", "timestamp": "2027-03-15T09:00:00+00:00",
   "data": {"phone": "+48500600700", "source": "reply"}}
]}
```

**Check the signature** with any [Standard Webhooks](https://www.standardwebhooks.com) library, or by hand:

1. Take `whsec_` off the webhook's `secret`, and decode the rest from base64. That is the key.
2. Join the header `webhook-id`, the header `webhook-timestamp` and the raw body, with a full stop between them.
3. Compute the HMAC-SHA256 of that. The header `webhook-signature` must be `v1,` followed by its base64.
4. Refuse a request whose `webhook-timestamp` is more than a few minutes from your clock.

**Answer with 2xx within 10 seconds.** Otherwise we repeat the request with the same `webhook-id`, at growing intervals
of up to an hour, for a day. So events may come twice, or out of order."""

_HEADERS = {
    "webhook-id": "Names the delivery, such as `msg_42`. A repeated request has the same id.",
    "webhook-timestamp": "The time of this attempt, in seconds since 1970.",
    "webhook-signature": "`v1,` and the base64 of the HMAC-SHA256 of `ID.TIMESTAMP.BODY`.",
}


class _Event(NamedTuple):
    description: str
    data: type[Serializer]


_EVENTS: dict[Topic, _Event] = {}


def describe_event(topic: Topic, data: type[Serializer], description: str) -> None:
    """Put an event into the OpenAPI file: the fields of its `data`, and when it is sent."""
    _EVENTS[topic] = _Event(description, data)


class WebhooksSchema(Schema):
    """Describes our request to a webhook as a callback of the operation that adds one."""

    def get_callbacks(self) -> list[OpenApiCallback]:
        if self.method != "POST":
            return []
        events = {
            "type": "array",
            "minItems": 1,
            "maxItems": 500,
            "items": {"oneOf": [self._event(topic) for topic in Topic]},
        }
        batch = _envelope("batch", "Some events, of one topic or of several.", events)
        operation: dict[str, Any] = {
            "summary": "Our request to your webhook",
            "description": "A signed batch of events.",
            "parameters": [
                {"name": name, "in": "header", "required": True, "description": text, "schema": {"type": "string"}}
                for name, text in _HEADERS.items()
            ],
            "requestBody": {"required": True, "content": {"application/json": {"schema": batch}}},
            "responses": {
                "2XX": {"description": "You have taken the events."},
                "default": {"description": "We will try again."},
            },
        }
        return [OpenApiCallback("events", "{$request.body#/url}", {"post": operation})]

    def _event(self, topic: Topic) -> dict[str, Any]:
        event = _EVENTS[topic]
        return _envelope(topic.value, event.description, self.resolve_serializer(event.data(), "response").ref)


def _envelope(type_name: str, description: str, data: dict[str, Any]) -> dict[str, Any]:
    """Build the schema that a batch and each of its events share: a type, a time and data."""
    return {
        "title": type_name,
        "description": description,
        "type": "object",
        "required": ["type", "timestamp", "data"],
        "properties": {
            "type": {"type": "string", "enum": [type_name]},
            "timestamp": {"type": "string", "format": "date-time"},
            "data": data,
        },
    }
