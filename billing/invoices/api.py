"""The REST API for documents, as JSON, PDF and XML."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request

from accounts.api import OwnedApiView
from accounts.roles import Permission
from billing.invoices import pdf
from billing.invoices.ksef import delivery, fa3
from billing.invoices.models import Document, Receivable
from panel.api.fields import MoneyField


class LineSerializer(serializers.Serializer):
    description = serializers.CharField()
    quantity = serializers.DecimalField(16, 4, normalize_output=True)
    unit = serializers.CharField(allow_blank=True)
    price = MoneyField()
    net = MoneyField()
    vat_percent = serializers.DecimalField(4, 2, normalize_output=True, allow_null=True)
    is_replaced = serializers.BooleanField(help_text="On a correction: the line as it was before.")


class DocumentSerializer(serializers.ModelSerializer):
    status = serializers.ChoiceField(Receivable.Status.choices, source="receivable.status")
    unpaid = MoneyField(source="receivable.unpaid", help_text="Gross.")
    bank_account = serializers.CharField(source="seller.bank_account")
    transfer_title = serializers.CharField(help_text="It begins with the KSeF number, once there is one.")
    lines = LineSerializer(many=True)
    ksef_number = serializers.CharField(
        source="filing.number", default="", allow_null=True, help_text="Once KSeF has accepted it."
    )
    is_withheld = serializers.BooleanField(help_text="It has no KSeF number, so it is not yet to be paid or booked.")

    class Meta:
        model = Document
        fields = [
            *("id", "kind", "number", "issued_on", "period_from", "period_to", "due", "net", "vat", "gross"),
            *("status", "unpaid", "bank_account", "transfer_title", "refers_to", "lines", "ksef_number"),
            "is_withheld",
        ]


class DocumentRoute(OwnedApiView):
    model = Document
    scope = Permission.BILLING
    serializer_class = DocumentSerializer

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().select_related("receivable", "filing").defer("filing__xml", "filing__receipt")


@extend_schema_view(
    get=extend_schema(
        summary="List invoices and other documents",
        description=(
            "Invoices, pro-formas, corrections and debit notes come in one list, newest first. `kind` tells them apart."
        ),
    )
)
class DocumentsView(DocumentRoute, generics.ListAPIView):
    pass


@extend_schema_view(
    get=extend_schema(
        summary="Get a document",
        description="Gives its lines, what is still unpaid, and the account and title for the transfer.",
    )
)
class DocumentView(DocumentRoute, generics.RetrieveAPIView):
    pass


class PdfView(DocumentRoute):
    @extend_schema(
        summary="Download a document as PDF",
        description="It is the same file as in the panel, for a document of any kind. A withheld one answers 409.",
        responses={(200, "application/pdf"): OpenApiTypes.BINARY},
    )
    def get(self, request: Request, id: int) -> HttpResponseBase:
        return pdf.download(delivery.for_buyer(self.get_object()))


class XmlView(DocumentRoute):
    @extend_schema(
        summary="Download an invoice as XML",
        description=(
            "The file is in KSeF's format FA(3). For a filed invoice it is the very file that KSeF got. Only "
            "invoices and corrections have one: any other document answers 404. A withheld one answers 409."
        ),
        responses={(200, "application/xml"): OpenApiTypes.BINARY},
    )
    def get(self, request: Request, id: int) -> HttpResponseBase:
        return fa3.download(delivery.for_buyer(self.get_object()))


urlpatterns = [
    path("invoices/<int:id>/xml", XmlView.as_view(), name="api-invoice-xml"),
    path("invoices", DocumentsView.as_view(), name="api-invoices"),
    path("invoices/<int:id>", DocumentView.as_view(), name="api-invoice"),
    path("invoices/<int:id>/pdf", PdfView.as_view(), name="api-invoice-pdf"),
]
