"""Which waiting sends and schedules use a field, a group, a sender or a file, for a warning before it is deleted."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from django.db.models import Func, JSONField
from django.db.models.signals import pre_delete
from django.dispatch import receiver
from django.urls import reverse
from django.utils.text import Truncator
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.contacts.models import Group
from messaging.schedules.models import Schedule
from messaging.schedules.recurrence import Repeat
from messaging.sends.admitting.content import PER_RECIPIENT, SendRequest
from messaging.sends.admitting.needs import Inventory
from messaging.sends.models import DeletedGroup, Send
from messaging.sends.steering.holding import open_sends

# A stored request without its lists, which may have 100,000 entries each.
SHORT_REQUEST = Func(
    "request", template=f"(%(expressions)s - '{{to,{','.join(PER_RECIPIENT)}}}'::text[])", output_field=JSONField()
)
MAX_SENDS_READ = 10_000


class Use(NamedTuple):
    """A send or a schedule, with the address of its page."""

    label: str
    url: str

    def __str__(self) -> str:
        return self.label


class Uses:
    """One customer's open sends and schedules, by what they use."""

    def __init__(self, customer_id: int) -> None:
        self._inventory = Inventory(customer_id)
        self._uses: dict[tuple[str, object], list[Use]] = defaultdict(list)
        for use, request in [*_schedules(customer_id), *_sends(customer_id)]:
            for thing in self._things_in(request):
                self._uses[thing].append(use)

    def of_field(self, key: str) -> list[Use]:
        """Those whose text has this field, or that go on its date."""
        return self._uses["field", key]

    def of_group(self, group_id: int) -> list[Use]:
        """Those that go to this group or exclude it."""
        return self._uses["group", group_id]

    def of_sender(self, name: str) -> list[Use]:
        """Those that leave from this sender."""
        return self._uses["sender", name]

    def of_file(self, file_id: int) -> list[Use]:
        """Those that carry this file."""
        return self._uses["file", file_id]

    def _things_in(self, request: SendRequest) -> set[tuple[str, object]]:
        keys = [*self._inventory.placeholder_keys(request), *request.anniversary[:1]]
        return {
            *(("field", key) for key in keys),
            *(("group", group_id) for group_id in [*request.groups, *request.exclude_groups]),
            *(("file", file_id) for file_id in request.files),
            ("sender", request.sender and (self._inventory.sender(request.sender) or request.sender)),
        }


def uses_of(customer: Customer | int) -> Uses:
    """Read what a customer's open sends and schedules use, once for a whole page."""
    return Uses(customer if isinstance(customer, int) else customer.id)


def short_request(schedule: Any) -> SendRequest:
    """Build the request of a schedule that was read with `short=SHORT_REQUEST`. Its anniversary has no day."""
    is_anniversary = schedule.repeat == Repeat.ANNIVERSARY
    return SendRequest(**schedule.short, anniversary=[schedule.date_field, ""] if is_anniversary else ())


@receiver(pre_delete, sender=Group)
def remember_name(instance: Group, **details: Any) -> None:
    """Keep the name of a group that is deleted while in use, so that its sends can say which group is gone."""
    if uses_of(instance.customer_id).of_group(instance.id):
        DeletedGroup.unscoped.get_or_create(
            group_id=instance.id, defaults={"customer_id": instance.customer_id, "name": instance.name}
        )


def _schedules(customer_id: int) -> Iterator[tuple[Use, SendRequest]]:
    unfinished = Schedule.objects.of(customer_id).exclude(is_active=True, next_run_at=None)
    for schedule in unfinished.defer("request").annotate(short=SHORT_REQUEST).order_by("id"):
        request = short_request(schedule)
        text = Truncator(request.subject or request.text).chars(40) or str(schedule)
        label = _("Recurring send “%(text)s”") % {"text": text}
        yield Use(label, reverse("calendar", fragment=f"schedule-{schedule.id}")), request


def _sends(customer_id: int) -> Iterator[tuple[Use, SendRequest]]:
    """Yield open sends. One that has started, or whose texts were fixed at once, needs only its sender and files."""
    rows = open_sends(customer_id).order_by("id").values_list("id", "sender", "files", SHORT_REQUEST)
    for send_id, sender, files, short in rows[:MAX_SENDS_READ]:
        is_fixed = short is None or short.get("resolve_now")
        request = SendRequest(sender=sender, files=files) if is_fixed else SendRequest(**short)
        yield Use(str(Send(id=send_id)), reverse("send", args=[send_id])), request
