from typing import Any

from django.db.models import QuerySet
from django.urls import path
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


class SmppAccountsView(CredentialRoute, generics.ListCreateAPIView):
    model = DirectAccount
    serializer_class = SmppAccountSerializer

    def perform_create(self, serializer: Any) -> None:
        given = serializer.validated_data
        serializer.instance, serializer.instance.password = accounts.open_account(
            self.customer, mm7_url=given["mm7_url"], request=self.request, **given["token"]
        )


class SmppAccountView(CredentialRoute, generics.DestroyAPIView):
    model = DirectAccount
    serializer_class = SmppAccountSerializer


class MailGatesView(CredentialRoute, generics.ListCreateAPIView):
    model = MailGate
    serializer_class = MailGateSerializer

    def perform_create(self, serializer: Any) -> None:
        given = serializer.validated_data
        serializer.instance, serializer.instance.address = mailbox.open_gate(
            self.customer, given["token"]["name"], given["sender"], given["allowed_from"], self.request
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
