from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import CustomerApiView
from accounts.roles import Permission
from billing.contracts.rules import contract_of
from billing.ledger.balances import balance_of
from billing.offers.terms import Terms
from panel.api.fields import MoneyField


class BalanceSerializer(serializers.Serializer):
    money = MoneyField(help_text="The prepaid balance, less what is reserved.")
    reserved = MoneyField(help_text="Set aside for accepted messages that have not left.")
    package_units = serializers.IntegerField()
    packages_valid_until = serializers.DateField(allow_null=True)
    prepaid = serializers.BooleanField(help_text="False when messages are billed in arrears.")
    used_in_arrears = MoneyField(help_text="This month's use that is billed in arrears, with what is reserved.")
    monthly_limit = MoneyField(allow_null=True)


class BalanceView(CustomerApiView):
    scopes = {"GET": Permission.BALANCE}

    @extend_schema(summary="The balance", responses=BalanceSerializer)
    def get(self, request: Request) -> Response:
        contract = contract_of(self.customer)
        balance = balance_of(self.customer, contract, contract.terms() if contract else Terms())
        return Response(BalanceSerializer(balance).data)


urlpatterns = [path("balance", BalanceView.as_view(), name="api-balance")]
