from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers

from accounts.api import OwnedApiView
from accounts.forms import read_network
from accounts.roles import Permission
from accounts.tokens import revoke_token
from messaging.gateways.direct import accounts
from messaging.gateways.mail import mailbox
from messaging.gateways.models import DirectAccount, MailGate
from panel.api.fields import StrictSerializer


class SmppAccountSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(source="token.name", max_length=80, default="SMPP")
    allowed_networks = serializers.ListField(
        source="token.allowed_networks", child=serializers.CharField(), default=list, max_length=100
    )
    mm7_url = serializers.CharField(write_only=True, default="")
    system_id = serializers.CharField(source="token.login", read_only=True)
    password = serializers.CharField(read_only=True, allow_null=True, help_text="Given only when it is made.")
    binds = serializers.IntegerField(read_only=True)
    rate = serializers.IntegerField(read_only=True)

    def validate_allowed_networks(self, typed: list[str]) -> list[str]:
        return list(map(read_network, typed))


class MailGateSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    name = serializers.CharField(source="token.name", max_length=80)
    sender = serializers.CharField(default="", allow_blank=True)
    allowed_from = serializers.EmailField(default="", allow_blank=True, max_length=254)
    address = serializers.CharField(read_only=True, allow_null=True, help_text="Given only when it is made.")


class CredentialRoute(OwnedApiView):
    scope = Permission.MANAGE

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().filter(token__revoked_at=None).select_related("token")

    def perform_destroy(self, instance: Any) -> None:
        revoke_token(instance.token, self.request)


@extend_schema_view(
    get=extend_schema(
        summary="List SMPP and MM7 accounts",
        description="Gives the accounts that have not been revoked, with their limits. Passwords are not shown.",
    ),
    post=extend_schema(
        summary="Open an SMPP and MM7 account",
        description=(
            "Keep the `password`: only this answer has it. Your plan must include direct connections. MM7 reports "
            "and inbound MMS go to `mm7_url`."
        ),
    ),
)
class SmppAccountsView(CredentialRoute, generics.ListCreateAPIView):
    model = DirectAccount
    serializer_class = SmppAccountSerializer

    def perform_create(self, serializer: Any) -> None:
        given = serializer.validated_data
        serializer.instance, serializer.instance.password = accounts.open_account(
            self.customer, mm7_url=given["mm7_url"], request=self.request, **given["token"]
        )


@extend_schema_view(
    delete=extend_schema(
        summary="Revoke an SMPP and MM7 account",
        description="Its `system_id` and password stop working for good.",
    )
)
class SmppAccountView(CredentialRoute, generics.DestroyAPIView):
    model = DirectAccount
    serializer_class = SmppAccountSerializer


@extend_schema_view(
    get=extend_schema(
        summary="List email-to-SMS gates",
        description="Gives the gates that have not been revoked. Their secret addresses are not shown.",
    ),
    post=extend_schema(
        summary="Open an email-to-SMS gate",
        description=(
            "An email to the gate's `address` is sent on as an SMS. Keep that address secret: only this answer has "
            "it. `allowed_from` limits who may write to it."
        ),
    ),
)
class MailGatesView(CredentialRoute, generics.ListCreateAPIView):
    model = MailGate
    serializer_class = MailGateSerializer

    def perform_create(self, serializer: Any) -> None:
        given = serializer.validated_data
        serializer.instance, serializer.instance.address = mailbox.open_gate(
            self.customer, given["token"]["name"], given["sender"], given["allowed_from"], self.request
        )


@extend_schema_view(
    delete=extend_schema(
        summary="Revoke an email-to-SMS gate",
        description="Emails to its address are no longer sent on.",
    )
)
class MailGateView(CredentialRoute, generics.DestroyAPIView):
    model = MailGate
    serializer_class = MailGateSerializer


urlpatterns = [
    path("smpp-accounts", SmppAccountsView.as_view(), name="api-smpp-accounts"),
    path("smpp-accounts/<int:id>", SmppAccountView.as_view(), name="api-smpp-account"),
    path("mail-gates", MailGatesView.as_view(), name="api-mail-gates"),
    path("mail-gates/<int:id>", MailGateView.as_view(), name="api-mail-gate"),
]
