"""The REST API for webhooks and their deliveries."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import audit
from accounts.api import OwnedApiView
from accounts.roles import Permission
from accounts.webhooks import events
from accounts.webhooks.models import Delivery, Endpoint, Topic
from panel.api.fields import StrictSerializer


class WebhookSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    url = serializers.CharField(max_length=1000)
    topics = serializers.ListField(child=serializers.ChoiceField(Topic.choices), max_length=10)
    secret = serializers.CharField(read_only=True, help_text="Verifies the Standard Webhooks signature.")


class DeliverySerializer(serializers.ModelSerializer):
    class Meta:
        model = Delivery
        fields = ["id", "endpoint", "status", "attempts", "result", "created_at"]
        read_only_fields = fields


class WebhookRoute(OwnedApiView):
    model = Endpoint
    scope = Permission.MANAGE
    serializer_class = WebhookSerializer

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().exclude(url="")


class WebhooksView(WebhookRoute, generics.ListCreateAPIView):
    def perform_create(self, serializer: Any) -> None:
        serializer.instance = events.add_endpoint(self.customer, **serializer.validated_data)
        audit.record(self.request, audit.Action.ADDED, serializer.instance)


class WebhookView(WebhookRoute, generics.RetrieveDestroyAPIView):
    pass


class DeliveriesView(OwnedApiView, generics.ListAPIView):
    model = Delivery
    scope = Permission.MANAGE
    serializer_class = DeliverySerializer


class ReplayView(OwnedApiView):
    model = Delivery
    scope = Permission.MANAGE

    @extend_schema(summary="Send a delivery again", request=None, responses={204: None})
    def post(self, request: Request, id: int) -> Response:
        events.replay(self.get_object())
        return Response(status=204)


urlpatterns = [
    path("webhooks", WebhooksView.as_view(), name="api-webhooks"),
    path("webhooks/<int:id>", WebhookView.as_view(), name="api-webhook"),
    path("webhook-deliveries", DeliveriesView.as_view(), name="api-deliveries"),
    path("webhook-deliveries/<int:id>/replay", ReplayView.as_view(), name="api-replay"),
]
