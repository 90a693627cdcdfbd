"""Staff's view of all customers' sends and messages."""

import functools
from collections.abc import Sequence
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _
from unfold.paginator import InfinitePaginator

from accounts.admin_base import AuditedAdmin, asks_first
from messaging.carriers.models import Part
from messaging.reports.figures import status_counts
from messaging.sends.models import Message, Send
from messaging.sends.steering import control
from messaging.text import phones
from messaging.text.outcomes import MessageStatus
from messaging.text.tidy import without_codes
from panel import money
from panel.admin_parts import ReadOnly, link


@admin.register(Send)
class SendAdmin(ReadOnly, AuditedAdmin):
    """Lets staff read sends, and hold, resume or block them.

    A text may hold a one-time code, so staff who may only view see no long number in it, and cannot search it.
    """

    list_display = ["id", "created_at", "customer", "sender", "beginning", "accepted", "status"]
    list_filter = ["status", "type"]
    search_fields = ["customer__name", "sender", "text"]
    fields = [
        *("customer", "status", "hold", "progress", "type", "sender", "text", "wap_url", "parts", "flash"),
        *("express", "user", "token", "created_at", "send_at", "started_at"),
    ]
    actions = ["hold_sends", "resume_sends", "block_sends"]
    paginator = InfinitePaginator
    show_full_result_count = False

    def get_list_display(self, request: HttpRequest) -> list[str]:
        return self._shown_to(request, self.list_display)

    def get_fields(self, request: HttpRequest, obj: Send | None = None) -> Any:
        return self._shown_to(request, self.fields)

    def get_search_fields(self, request: HttpRequest) -> list[str]:
        return [name for name in self.search_fields if name != "text" or self.has_act_permission(request)]

    def _shown_to(self, request: HttpRequest, names: Sequence[Any]) -> list[str]:
        if self.has_act_permission(request):
            return list(names)
        return [f"masked_{name}" if name in ("beginning", "text", "wap_url") else name for name in names]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Send]:
        return super().get_queryset(request).defer(*Send.BULKY)

    @admin.display(description=_("Text"))
    def beginning(self, send: Send) -> str:
        return Truncator(send.text).chars(50)

    @admin.display(description=_("Text"))
    def masked_beginning(self, send: Send) -> str:
        return Truncator(self.masked_text(send)).chars(50)

    @admin.display(description=_("Text"))
    def masked_text(self, send: Send) -> str:
        return without_codes(send.text)

    @admin.display(description=_("WAP Push link"))
    def masked_wap_url(self, send: Send) -> str:
        return without_codes(send.wap_url) or "–"

    @admin.display(description=_("Messages"))
    def progress(self, send: Send) -> str:
        counts = ", ".join(f"{MessageStatus(status).label}: {count}" for status, count in status_counts(send).items())
        url = reverse("admin:sends_message_changelist", query={"send": send.id})
        return link(url, counts)

    @admin.action(description=_("Hold for review"), permissions=["act"])
    def hold_sends(self, request: HttpRequest, sends: QuerySet[Send]) -> None:
        self.apply(request, sends, control.hold, str(_("Sends held")))

    @admin.action(description=_("Resume"), permissions=["act"])
    def resume_sends(self, request: HttpRequest, sends: QuerySet[Send]) -> None:
        resume = functools.partial(control.resume, by_staff=True)
        self.apply(request, sends, resume, str(_("Sends resumed")), atomic=False)

    @asks_first(lambda send: f"{send.customer}: {send}")
    @admin.action(description=_("Block for good"), permissions=["act"])
    def block_sends(self, request: HttpRequest, sends: QuerySet[Send]) -> None:
        self.apply(request, sends, control.block, str(_("Sends blocked")), atomic=False)


@admin.register(Message)
class MessageAdmin(ReadOnly, AuditedAdmin):
    """Lets staff find a message by its number, and see what the carrier did with each part."""

    list_display = ["phone", "created_at", "customer", "status", "reason", "parts", "doubts"]
    list_select_related = ["customer"]
    list_filter = ["status"]
    search_fields = ["phone"]
    search_help_text = _("A whole phone number")
    fields = [
        *("customer", "send", "phone", "source", "country", "network", "status", "reason", "carrier_code"),
        *("net_cost", "carrier_parts", "doubts", "created_at", "sent_at", "finished_at"),
    ]
    paginator = InfinitePaginator
    show_full_result_count = False

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Message], search_term: str) -> tuple:
        try:
            return queryset.filter(phone=phones.parse(search_term).e164) if search_term else queryset, False
        except phones.BadNumber:
            return queryset.none(), False

    @admin.display(description=_("Net cost"))
    def net_cost(self, message: Message) -> str:
        return money.display_rate(message.cost)

    @admin.display(description=_("Parts at the carrier"))
    def carrier_parts(self, message: Message) -> str:
        parts = Part.objects.filter(message_id=message.id).select_related("link").order_by("number")
        lines = ((part.number, part.link, part.carrier_id, MessageStatus(part.state).label) for part in parts)
        return format_html_join("", "<div>{}. {}: {} ({})</div>", lines) or "–"
