from typing import Any

from django.db.models import Func, IntegerField, Max
from django.db.models.fields.json import KeyTransform
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_field, extend_schema_view
from rest_framework import serializers
from rest_framework.request import Request

from accounts.api import ListApiView, ObjectApiView
from accounts.roles import Permission
from messaging.schedules import rules
from messaging.schedules.models import Schedule
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.needs import Inventory
from messaging.sends.admitting.quotes import too_many_recipients
from messaging.sends.serializers import SendRequestSerializer
from panel.api.fields import StrictSerializer
from panel.api.pagination import CursorPagination

MAX_NUMBERS_ON_A_PAGE = 200_000


class RecurringSendSerializer(SendRequestSerializer):
    send_at = None  # type: ignore[assignment]


@extend_schema_field(RecurringSendSerializer)
class SendField(serializers.Field):
    def to_internal_value(self, data: Any) -> dict[str, Any]:
        return SendRequest(**RecurringSendSerializer(context=self.context).run_validation(data)).stored()

    def to_representation(self, value: dict[str, Any]) -> dict[str, Any]:
        """Name its groups. A deleted one is listed too, so that sending the answer back cannot drop it unnoticed."""
        inventory = self.context.setdefault("inventory", Inventory(self.context["view"].customer))
        named = {
            name: [inventory.groups.get(group_id) or inventory.last_name_of(group_id) for group_id in value[name]]
            for name in value.keys() & {"groups", "exclude_groups"}
        }
        return value | named


class ScheduleSerializer(StrictSerializer, serializers.ModelSerializer):
    send = SendField(source="request", help_text="As for `POST /sends`, without `send_at`.")

    class Meta:
        model = Schedule
        fields = [
            *("id", "send", "repeat", "time", "weekdays", "day_of_month", "date_field", "days_before"),
            *("starts_on", "ends_on", "is_active", "next_run_at"),
        ]

    def create(self, validated_data: dict[str, Any]) -> Schedule:
        return self.update(Schedule(), validated_data)

    def update(self, instance: Schedule, validated_data: dict[str, Any]) -> Schedule:
        for name, value in validated_data.items():
            setattr(instance, name, value)
        # Whoever changed it last is its author.
        instance.user = None
        instance.token = self.context["view"].token
        return rules.save(instance)


class SchedulePagination(CursorPagination):
    """A schedule may list 100,000 numbers, so a customer with long lists gets shorter pages."""

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any] | None:
        listed = Func(KeyTransform("to", "request"), function="jsonb_array_length", output_field=IntegerField())
        self._longest_list = queryset.aggregate(longest=Max(listed))["longest"] or 1
        return super().paginate_queryset(queryset, request, view)

    def get_page_size(self, request: Request) -> int:
        return max(1, min(super().get_page_size(request) or 1, MAX_NUMBERS_ON_A_PAGE // self._longest_list))


@extend_schema_view(
    get=extend_schema(
        summary="List recurring sends",
        description=(
            "Gives active and paused schedules. A page is shorter than `limit` when schedules list very many "
            "numbers. A send for one later time is under `GET /sends` instead."
        ),
    ),
    post=extend_schema(
        summary="Add a recurring send",
        description=(
            "It makes a send daily, weekly, monthly, or on each contact's own date, such as a birthday. Groups are "
            "read, and funds are reserved, at each run."
        ),
    ),
)
class SchedulesView(ListApiView):
    pagination_class = SchedulePagination
    too_many_values = staticmethod(too_many_recipients)
    model = Schedule
    scope = Permission.SEND
    serializer_class = ScheduleSerializer


@extend_schema_view(
    get=extend_schema(
        summary="Get a recurring send",
        description=(
            "Gives what it sends and how it repeats. `next_run_at` is null when it is paused or has no run left."
        ),
    ),
    patch=extend_schema(
        summary="Change, pause or resume a recurring send",
        description=(
            "Only what you give changes, but `send` is replaced whole. `is_active` pauses and resumes it. This token "
            "becomes its author, so revoking the token pauses it."
        ),
    ),
    delete=extend_schema(
        summary="Delete a recurring send",
        description="It makes no more sends. Those that it has already made stay.",
    ),
)
class ScheduleView(ObjectApiView):
    too_many_values = staticmethod(too_many_recipients)
    model = Schedule
    scope = Permission.SEND
    serializer_class = ScheduleSerializer


urlpatterns = [
    path("schedules", SchedulesView.as_view(), name="api-schedules"),
    path("schedules/<int:id>", ScheduleView.as_view(), name="api-schedule"),
]
