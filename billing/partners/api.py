"""The REST API for the partner programme."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import CustomerApiView
from accounts.roles import Permission
from billing.partners.views import overview_of
from panel.api.fields import MoneyField


class ReferralSerializer(serializers.Serializer):
    name = serializers.CharField(source="referred.name")
    created_at = serializers.DateTimeField()
    earned = MoneyField()


class PartnerSerializer(serializers.Serializer):
    link = serializers.CharField()
    referrals = ReferralSerializer(many=True)


class PartnerView(CustomerApiView):
    scopes = {"GET": Permission.BILLING}

    @extend_schema(
        summary="Get the referral link and its earnings",
        description=(
            "Gives your link for recommending the service, the companies that you referred, and the commission that "
            "each has earned you."
        ),
        responses=PartnerSerializer,
    )
    def get(self, request: Request) -> Response:
        return Response(PartnerSerializer(overview_of(self.customer)).data)


urlpatterns = [path("partner", PartnerView.as_view(), name="api-partner")]
