"""The REST API for webhooks and their deliveries."""

from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import audit
from accounts.api import OwnedApiView
from accounts.roles import Permission
from accounts.webhooks import bodies, events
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


@extend_schema_view(
    get=extend_schema(
        summary="List webhooks",
        description=(
            "Gives the addresses that we call, each with its topics and signing `secret`. Those that a gateway or a "
            "forwarding rule added are among them."
        ),
    ),
    post=extend_schema(
        summary="Add a webhook",
        description=bodies.DESCRIPTION,
    ),
)
class WebhooksView(WebhookRoute, generics.ListCreateAPIView):
    schema = bodies.WebhooksSchema()

    def perform_create(self, serializer: Any) -> None:
        serializer.instance = events.add_endpoint(self.customer, **serializer.validated_data)
        audit.record(self.request, audit.Action.ADDED, serializer.instance)


@extend_schema_view(
    get=extend_schema(
        summary="Get a webhook",
        description="Gives its address, its topics, and the `secret` with which you check its signatures.",
    ),
    delete=extend_schema(
        summary="Delete a webhook",
        description="Its log goes with it, and so do the events that were still waiting to be sent.",
    ),
)
class WebhookView(WebhookRoute, generics.RetrieveDestroyAPIView):
    def perform_destroy(self, instance: Endpoint) -> None:
        events.remove_endpoint(self.request, instance)


@extend_schema_view(
    get=extend_schema(
        summary="List webhook deliveries",
        description=(
            "Gives the last 14 days of requests to all of your webhooks. `result` tells how the latest attempt ended."
        ),
    )
)
class DeliveriesView(OwnedApiView, generics.ListAPIView):
    model = Delivery
    scope = Permission.MANAGE
    serializer_class = DeliverySerializer


class ReplayView(OwnedApiView):
    model = Delivery
    scope = Permission.MANAGE

    @extend_schema(
        summary="Send a delivery again",
        description="Queues it at once, even if it was delivered or given up. It keeps its `webhook-id` and its body.",
        request=None,
        responses={204: None},
    )
    def post(self, request: Request, id: int) -> Response:
        events.replay(self.get_object())
        return Response(status=204)


urlpatterns = [
    path("webhooks", WebhooksView.as_view(), name="api-webhooks"),
    path("webhooks/<int:id>", WebhookView.as_view(), name="api-webhook"),
    path("webhook-deliveries", DeliveriesView.as_view(), name="api-deliveries"),
    path("webhook-deliveries/<int:id>/replay", ReplayView.as_view(), name="api-replay"),
]
