"""The REST API for the balance, the catalogue and orders."""

from typing import Any

from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import IDEMPOTENCY_KEY, CustomerApiView, OwnedApiView
from accounts.roles import Permission
from accounts.webhooks.bodies import describe_event
from accounts.webhooks.models import Topic
from billing.contracts.catalogue import catalogue
from billing.contracts.rules import contract_of
from billing.invoices.api import DocumentSerializer
from billing.invoices.receivables import credit_of
from billing.offers.products import Product
from billing.packages import orders
from billing.packages.funds import Funds
from billing.packages.models import Order, Package
from panel.api.fields import MoneyField, StrictSerializer


class PackageSerializer(serializers.ModelSerializer):
    package = serializers.CharField(source="product.slug")
    left = serializers.IntegerField(source="account.available")

    class Meta:
        model = Package
        fields = ["package", "units", "left", "last_day"]


class BalanceSerializer(serializers.Serializer):
    money = MoneyField(help_text="The prepaid balance, less what is reserved.")
    reserved = MoneyField(help_text="Set aside for accepted messages that have not left.")
    package_units = serializers.IntegerField()
    packages_valid_until = serializers.DateField(allow_null=True)
    packages = PackageSerializer(many=True)
    prepaid = serializers.BooleanField(help_text="False when messages are billed in arrears.")
    used_in_arrears = MoneyField(help_text="This month's use that is billed in arrears, with what is reserved.")
    monthly_limit = MoneyField(allow_null=True)
    credit = MoneyField(help_text="A gross overpayment, which goes toward the next document.")


class BalanceView(CustomerApiView):
    scopes = {"GET": Permission.BALANCE}

    @extend_schema(
        summary="Get the balance",
        description=(
            "Gives the prepaid money, the units left in packages, and this month's use that is billed in arrears. To "
            "learn what a send would take from these, use `POST /sends/quote`."
        ),
        responses=BalanceSerializer,
    )
    def get(self, request: Request) -> Response:
        funds: Any = Funds.of(self.customer)
        funds.credit = credit_of(self.customer)
        return Response(BalanceSerializer(funds).data)


class ProductSerializer(serializers.ModelSerializer):
    name = serializers.CharField(source="__str__")
    net = serializers.SerializerMethodField(help_text="For a top-up, the least amount.")

    class Meta:
        model = Product
        fields = ["slug", "name", "billing", "units", "valid_days", "net"]

    def get_net(self, product: Product) -> str:
        return f"{self.context['prices'][product]:.2f}"


class CatalogueView(CustomerApiView):
    scopes = {"GET": Permission.BILLING}

    @extend_schema(
        summary="List packages and extras on offer",
        description=(
            "Gives what your contract lets you order, at your prices, all on one page. Pass a `slug` to `POST "
            "/package-orders`."
        ),
        responses=ProductSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        contract = contract_of(self.customer)
        prices = catalogue(contract) if contract else {}
        return Response(
            {"results": ProductSerializer(list(prices), many=True, context={"prices": prices}).data, "next": None}
        )


class OrderRequestSerializer(StrictSerializer):
    package = serializers.CharField(help_text="A slug, such as `sms-500` or `top-up`.")
    amount = serializers.DecimalField(12, 2, required=False, help_text="For a top-up: its net amount.")


class OrderSerializer(serializers.ModelSerializer):
    package = serializers.CharField(source="product.slug")
    proforma = DocumentSerializer(allow_null=True, help_text="Null for what goes on the month's invoice.")

    class Meta:
        model = Order
        fields = ["id", "package", "status", "net", "proforma", "starts_on", "ends_on"]


class OrderRoute(OwnedApiView):
    model = Order
    scope = Permission.BILLING
    serializer_class = OrderSerializer


@extend_schema_view(
    get=extend_schema(
        summary="List orders",
        description=(
            "Gives your orders of packages, top-ups and extras, newest first, also those that were cancelled or have "
            "ended."
        ),
    )
)
class OrdersView(OrderRoute, generics.ListAPIView):
    @extend_schema(
        summary="Order a package, a top-up or an extra",
        description=(
            "What is paid in advance comes with a `proforma`, and starts once that is paid. Anything else goes on "
            "the month's invoice. An extra that our staff carry out is `awaiting_start`, and free, until they have. "
            "Ordering an extra that is simply on or off, such as `autoresponder`, again gives the order that you have. "
            "Send an `Idempotency-Key`, so that a retry does not order twice."
        ),
        request=OrderRequestSerializer,
        responses={201: OrderSerializer},
        parameters=[IDEMPOTENCY_KEY],
    )
    def post(self, request: Request) -> Response:
        given = self.valid(OrderRequestSerializer)
        order = orders.place(self.customer, given["package"], given.get("amount"), self.idempotency_key)
        return Response(OrderSerializer(order).data, status=201)


@extend_schema_view(
    get=extend_schema(
        summary="Get an order",
        description="Its `status` tells whether it still awaits the payment of its pro-forma, or our staff.",
    )
)
class OrderView(OrderRoute, generics.RetrieveAPIView):
    @extend_schema(
        summary="Cancel an order, or switch it off",
        description=(
            "A waiting order is cancelled, with any pro-forma. A recurring one is switched off, and `ends_on` gives "
            "its last day. A package that has been paid for is not refunded."
        ),
        responses={200: OrderSerializer},
    )
    def delete(self, request: Request, id: int) -> Response:
        orders.stop(self.get_object())
        return Response(OrderSerializer(self.get_object()).data)


class UsageEventSerializer(serializers.Serializer):
    percent = serializers.IntegerField(help_text="The threshold that was reached: 80, 90 or 100.")
    of = serializers.ChoiceField(["packages", "allowance"])
    left = MoneyField(help_text="Units of packages, or PLN of the allowance.")


describe_event(Topic.USAGE, UsageEventSerializer, "Your packages, or the month's allowance, are running out.")

urlpatterns = [
    path("balance", BalanceView.as_view(), name="api-balance"),
    path("packages", CatalogueView.as_view(), name="api-packages"),
    path("package-orders", OrdersView.as_view(), name="api-orders"),
    path("package-orders/<int:id>", OrderView.as_view(), name="api-order"),
]
