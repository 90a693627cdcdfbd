"""The REST API for this month's coming invoice."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import CustomerApiView
from accounts.roles import Permission
from billing.invoices.api import LineSerializer
from billing.periods.draft import coming_invoice
from panel.api.fields import MoneyField


class UpcomingSerializer(serializers.Serializer):
    lines = LineSerializer(many=True)
    net = MoneyField(source="totals.net")
    vat = MoneyField(source="totals.vat")
    gross = MoneyField(source="totals.gross")


class UpcomingView(CustomerApiView):
    scopes = {"GET": Permission.BILLING}

    @extend_schema(
        summary="Preview this month's invoice",
        description=(
            "Gives the lines and totals that the invoice would have if nothing more were sent or ordered. No "
            "document is issued."
        ),
        responses=UpcomingSerializer,
    )
    def get(self, request: Request) -> Response:
        return Response(UpcomingSerializer(coming_invoice(self.customer)).data)


urlpatterns = [path("invoices/upcoming", UpcomingView.as_view(), name="api-upcoming")]
