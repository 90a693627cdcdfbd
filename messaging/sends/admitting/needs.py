"""The groups, fields, sender and files that a request names, and which of them its customer no longer has."""

import contextlib
from collections.abc import Iterable, Iterator

from django.utils.functional import cached_property
from django.utils.translation import gettext as _

from accounts.models import Customer
from messaging.contacts.fields import BUILT_IN, field_key, fields_of
from messaging.contacts.models import Field, Group
from messaging.files.library import files_of
from messaging.senders.rules import approved_name
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import DeletedGroup
from messaging.text.placeholders import UNSUBSCRIBE, Template
from panel.errors import Refusal


class Inventory:
    """What one customer's requests may name. Each kind of thing is read once, when it is first needed."""

    def __init__(self, customer: Customer | int) -> None:
        self._customer = customer
        self._senders: dict[str, str] = {}

    @cached_property
    def groups(self) -> dict[int, str]:
        """The names of the customer's groups, by their ids."""
        return dict(Group.objects.of(self._customer).values_list("id", "name"))

    @cached_property
    def deleted_groups(self) -> dict[int, str]:
        """The names of groups that were deleted while in use, by their ids."""
        return dict(DeletedGroup.objects.of(self._customer).values_list("group_id", "name"))

    @cached_property
    def fields(self) -> dict[str, Field]:
        """The customer's custom fields, by their keys."""
        return fields_of(self._customer)

    def group_name(self, group_id: int) -> str:
        """Name a group. One that is gone is marked as deleted."""
        if group_id in self.groups:
            return self.groups[group_id]
        return _("%(name)s (deleted)") % {"name": self.last_name_of(group_id)}

    def last_name_of(self, group_id: int) -> str:
        """Return the name that a deleted group had, or its number if that is not known."""
        return self.deleted_groups.get(group_id) or _("no. %(id)s") % {"id": group_id}

    def sender(self, typed: str) -> str:
        """Return a sender in its approved spelling, or "" if it is not approved."""
        if typed not in self._senders:
            try:
                self._senders[typed] = approved_name(self._customer, typed)
            except Refusal:
                self._senders[typed] = ""
        return self._senders[typed]

    def placeholder_keys(self, request: SendRequest) -> list[str]:
        """Return the keys of the custom fields that a request's text has, whether or not they exist."""
        if request.literal or request.texts or (request.again_of and request.text == "{{text}}"):
            return []
        keys = dict.fromkeys(field_key(name, self.fields) for name in Template.parse(request.text).names)
        return [key for key in keys if key not in BUILT_IN and key != UNSUBSCRIBE]

    def missing(self, request: SendRequest) -> list[Refusal]:
        """Return a refusal for each thing that a request names and that is gone. It has the admission's own code."""
        return [*self._missing_recipients(request), *self._missing_content(request)]

    def _missing_recipients(self, request: SendRequest) -> Iterator[Refusal]:
        for name in self._deleted_among(request.groups):
            message = _("The group “%(name)s” has been deleted.")
            yield Refusal("unknown_group", message % {"name": name}, field="groups")
        for name in self._deleted_among(request.exclude_groups):
            message = _("The excluded group “%(name)s” has been deleted, so its members can no longer be left out.")
            yield Refusal("unknown_group", message % {"name": name}, field="exclude_groups")
        if request.anniversary:
            key = request.anniversary[0]
            if key not in self.fields or self.fields[key].type != Field.Type.DATE:
                message = _("Your contacts no longer have the date field “%(key)s”.")
                yield Refusal("unknown_field", message % {"key": key[:40]}, field="date_field")

    def _missing_content(self, request: SendRequest) -> Iterator[Refusal]:
        if request.sender and not self.sender(request.sender):
            message = _("The sender “%(name)s” is not approved for your account.")
            yield Refusal("sender_not_approved", message % {"name": request.sender[:30]}, field="sender")
        for key in self.placeholder_keys(request):
            if key not in self.fields:
                message = _("The text has the field {{%(key)s}}, which your contacts do not have.")
                yield Refusal("unknown_placeholder", message % {"key": key[:40]}, field="text")
        if request.files and files_of(self._customer).filter(id__in=request.files).count() < len(set(request.files)):
            yield Refusal("unknown_file", _("One of its files has been deleted."), field="files")

    def _deleted_among(self, group_ids: Iterable[int]) -> list[str]:
        return [self.last_name_of(group_id) for group_id in group_ids if group_id not in self.groups]


@contextlib.contextmanager
def naming_what_is_gone(customer: Customer, request: SendRequest) -> Iterator[None]:
    """If the block refuses a request for an unknown group, say which group that was, and whether it was excluded."""
    try:
        yield
    except Refusal as refusal:
        if refusal.code == "unknown_group":
            refusal.message = " ".join(map(str, Inventory(customer).missing(request))) or refusal.message
        raise
