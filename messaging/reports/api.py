from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import CustomerApiView
from accounts.roles import Permission
from billing.invoices.models import Document
from billing.offers.directions import Network
from messaging.reports import itemised
from messaging.reports.export import export_messages, messages_of_period
from messaging.reports.figures import Report, period_report, send_report
from messaging.reports.forms import ReportFilter
from messaging.sends.models import Send
from messaging.sends.reading.history import ANY_FAILURE, find_messages
from messaging.text.kinds import MessageType
from messaging.text.outcomes import MessageStatus
from panel.api.fields import FILE_RESPONSE, FormatSerializer, MoneyField


class PeriodSerializer(serializers.Serializer):
    """Only describes the parameters. The panel's form checks them."""

    since = serializers.DateField(required=False, help_text="By default, the last 30 days.")
    until = serializers.DateField(required=False)
    type = serializers.ChoiceField(MessageType.choices, required=False)
    sender = serializers.CharField(required=False)
    network = serializers.ChoiceField(Network.choices, required=False)


class SendExportFilterSerializer(serializers.Serializer):
    status = serializers.ChoiceField(
        [*MessageStatus.values, ANY_FAILURE],
        required=False,
        help_text="Only messages with this status. `failures` stands for `undelivered`, `expired` and `failed`.",
    )
    to = serializers.CharField(required=False, help_text="Only messages to this number.")


class TotalsSerializer(serializers.Serializer):
    messages = serializers.IntegerField(help_text="Those that have left the queue, but for cancelled ones.")
    delivered = serializers.IntegerField()
    failed = serializers.IntegerField(help_text="Undelivered, expired or never sent.")
    delivery_rate = serializers.FloatField(allow_null=True, help_text="In percent of delivered and failed.")
    parts = serializers.IntegerField()
    cost = MoneyField()


class DaySerializer(serializers.Serializer):
    day = serializers.DateField()
    totals = TotalsSerializer()


class NetworkSerializer(serializers.Serializer):
    country = serializers.CharField()
    network = serializers.CharField(allow_blank=True)
    totals = TotalsSerializer()


class ReasonSerializer(serializers.Serializer):
    code = serializers.CharField()
    count = serializers.IntegerField()


class ReportSerializer(serializers.Serializer):
    totals = TotalsSerializer()
    days = DaySerializer(many=True)
    networks = NetworkSerializer(many=True)
    reasons = ReasonSerializer(many=True)


def _answer(report: Report) -> Response:
    days = [{"day": day, "totals": totals} for day, totals in report.by_day().items()]
    parts = {"totals": report.totals, "days": days, "networks": report.by_network(), "reasons": report.by_reason()}
    return Response(ReportSerializer(parts).data)


class ReportRoute(CustomerApiView):
    scopes = {"GET": Permission.READ}

    def period(self) -> dict[str, Any]:
        form = ReportFilter(self.request.query_params, self.customer)
        if not form.is_valid():
            raise serializers.ValidationError({name: list(map(str, errors)) for name, errors in form.errors.items()})
        return form.cleaned_data

    def send(self) -> Send:
        return get_object_or_404(Send.objects.of(self.customer).defer(*Send.BULKY), id=self.kwargs["id"])

    def export(self, messages: Any) -> HttpResponseBase:
        kind = self.valid(FormatSerializer, self.request.query_params)["format"]
        return export_messages(self.request, self.customer, messages, kind)


class PeriodView(ReportRoute):
    @extend_schema(
        summary="Get a period's figures",
        description=(
            "Gives counts, the delivery rate and the cost: in total, by day and by network, with the reasons for "
            "failures. A message counts on the day on which it left the queue."
        ),
        parameters=[PeriodSerializer],
        responses=ReportSerializer,
    )
    def get(self, request: Request) -> Response:
        return _answer(period_report(self.customer, **self.period()))


class PeriodExportView(ReportRoute):
    @extend_schema(
        summary="Download a period's messages",
        description="Gives a CSV or XLSX file of the messages behind `GET /reports`, and takes the same filters.",
        parameters=[PeriodSerializer, FormatSerializer],
        responses=FILE_RESPONSE,
    )
    def get(self, request: Request) -> HttpResponseBase:
        return self.export(messages_of_period(self.customer, **self.period()))


class SendReportView(ReportRoute):
    @extend_schema(
        summary="Get a send's figures",
        description=(
            "Gives one send's delivery rate and cost, by day and by network, with the reasons for its failures."
        ),
        responses=ReportSerializer,
    )
    def get(self, request: Request, id: int) -> Response:
        return _answer(send_report(self.send()))


class SendExportView(ReportRoute):
    @extend_schema(
        summary="Download a send's messages",
        description="Gives a CSV or XLSX file with a row for each recipient, with the message's status and cost.",
        parameters=[SendExportFilterSerializer, FormatSerializer],
        responses=FILE_RESPONSE,
    )
    def get(self, request: Request, id: int) -> HttpResponseBase:
        filters = self.valid(SendExportFilterSerializer, request.query_params)
        return self.export(find_messages(self.customer, self.send().id, **filters))


class ItemisedView(CustomerApiView):
    scopes = {"GET": Permission.BILLING}

    @extend_schema(
        summary="Download an invoice's itemised list",
        description=(
            "Gives a CSV or XLSX file of the messages that the invoice bills, followed by its other lines. The rows "
            "add up to its net total."
        ),
        parameters=[FormatSerializer],
        responses=FILE_RESPONSE,
    )
    def get(self, request: Request, id: int) -> HttpResponseBase:
        document = get_object_or_404(Document.objects.of(self.customer), id=id)
        return itemised.for_document(document, self.valid(FormatSerializer, request.query_params)["format"])


urlpatterns = [
    path("invoices/<int:id>/itemised", ItemisedView.as_view(), name="api-itemised"),
    path("reports", PeriodView.as_view(), name="api-report"),
    path("reports/export", PeriodExportView.as_view(), name="api-report-export"),
    path("sends/<int:id>/report", SendReportView.as_view(), name="api-send-report"),
    path("sends/<int:id>/export", SendExportView.as_view(), name="api-send-export"),
]
