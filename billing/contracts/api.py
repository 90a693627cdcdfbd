"""The REST API for the contract and its dates."""

from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import CustomerApiView
from accounts.roles import Permission
from billing.contracts.models import Contract
from billing.contracts.rules import existing_contract
from billing.contracts.summary import summary_of


class ContractSerializer(serializers.Serializer):
    number = serializers.CharField(source="contract.number")
    plan = serializers.CharField(source="contract.plan.slug")
    status = serializers.ChoiceField(Contract.Status.choices, source="contract.status")
    term = serializers.ChoiceField(["fixed", "indefinite"])
    activated_on = serializers.DateField(source="contract.activated_on", allow_null=True)
    fixed_term_ends = serializers.DateField(allow_null=True)
    non_renewal_deadline = serializers.DateField(allow_null=True)
    ends_if_notice_today = serializers.DateField(
        allow_null=True, help_text="During a fixed term: if renewal were declined today."
    )
    ends_on = serializers.DateField(
        source="contract.ends_on", allow_null=True, help_text="Its last day, once that is set."
    )


class ContractView(CustomerApiView):
    scopes = {"GET": Permission.BILLING}

    @extend_schema(
        summary="Get the contract",
        description=(
            "Gives the plan, the status, and the dates that matter for leaving: the end of the fixed term, the last "
            "day for declining its renewal, and the day on which a notice given today would end the contract."
        ),
        responses=ContractSerializer,
    )
    def get(self, request: Request) -> Response:
        return Response(ContractSerializer(summary_of(existing_contract(self.customer))).data)


urlpatterns = [path("contract", ContractView.as_view(), name="api-contract")]
