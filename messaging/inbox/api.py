from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema
from rest_framework import generics
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import IDEMPOTENCY_KEY, CustomerApiView, ListApiView, OwnedApiView
from accounts.roles import Permission
from messaging.inbox import reactions, rentals, serializers
from messaging.inbox.models import Conversation, InboundMessage, Reaction, Rental, ServiceNumber
from messaging.sends.serializers import AcceptedSerializer


class InboxView(CustomerApiView, generics.ListAPIView):
    scopes = {"GET": Permission.READ}
    serializer_class = serializers.InboundSerializer

    def get_queryset(self) -> QuerySet[InboundMessage]:
        return (
            InboundMessage.objects.none()
            if getattr(self, "swagger_fake_view", False)
            else InboundMessage.objects.filter(customer=self.customer).select_related("rental")
        )


class ConversationsView(OwnedApiView, generics.ListAPIView):
    model = Conversation
    scope = Permission.READ
    serializer_class = serializers.ConversationSerializer

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().select_related("last__rental")


class ReadView(OwnedApiView):
    model = Conversation
    scope = Permission.READ

    @extend_schema(summary="Mark a conversation as read", request=None, responses={204: None})
    def post(self, request: Request, id: int) -> Response:
        Conversation.unscoped.filter(id=self.get_object().id).update(unread=0)
        return Response(status=204)


class AnswerView(OwnedApiView):
    model = Conversation
    scope = Permission.SEND

    @extend_schema(
        summary="Answer from the number that was written to",
        request=serializers.AnswerSerializer,
        responses={202: AcceptedSerializer},
        parameters=[IDEMPOTENCY_KEY],
    )
    def post(self, request: Request, id: int) -> Response:
        last = self.get_object().last
        send = reactions.answer(
            last,
            self.valid(serializers.AnswerSerializer)["text"],
            token=self.token,
            idempotency_key=self.idempotency_key,
        )
        return Response(AcceptedSerializer(send).data, status=202)


class NumbersView(CustomerApiView, generics.ListAPIView):
    scopes = {"GET": Permission.MANAGE}
    serializer_class = serializers.ServiceNumberSerializer

    def get_queryset(self) -> QuerySet[ServiceNumber]:
        return (
            ServiceNumber.objects.none()
            if getattr(self, "swagger_fake_view", False)
            else rentals.free_numbers(self.customer)
        )


class RentalRoute(OwnedApiView):
    model = Rental
    scope = Permission.MANAGE
    serializer_class = serializers.RentalSerializer

    def get_queryset(self) -> QuerySet[Any]:
        return super().get_queryset().filter(is_active=True).select_related("number")


class RentalsView(RentalRoute, generics.ListCreateAPIView):
    def perform_create(self, serializer: Any) -> None:
        given = serializer.validated_data
        serializer.instance = rentals.rent(self.customer, given["number"]["number"], given["keyword"])


class RentalView(RentalRoute, generics.DestroyAPIView):
    def perform_destroy(self, instance: Rental) -> None:
        rentals.give_up(instance)


class ReactionsView(ListApiView):
    model = Reaction
    scope = Permission.MANAGE
    serializer_class = serializers.ReactionSerializer

    def perform_create(self, serializer: Any) -> None:
        given = serializer.validated_data
        rental = given["rental_id"] and get_object_or_404(
            Rental.objects.of(self.customer), id=given["rental_id"], is_active=True
        )
        serializer.instance = reactions.add(self.customer, given["action"], given["target"], rental)


class ReactionView(OwnedApiView, generics.DestroyAPIView):
    model = Reaction
    scope = Permission.MANAGE
    serializer_class = serializers.ReactionSerializer

    def perform_destroy(self, instance: Reaction) -> None:
        reactions.remove(instance)


class CommissionsView(CustomerApiView):
    scopes = {"GET": Permission.BILLING}

    @extend_schema(summary="The commission on premium SMS, by month", responses=serializers.CommissionsSerializer)
    def get(self, request: Request) -> Response:
        return Response(serializers.CommissionsSerializer({"results": reactions.commissions_of(self.customer)}).data)


urlpatterns = [
    path("inbox", InboxView.as_view(), name="api-inbox"),
    path("conversations", ConversationsView.as_view(), name="api-conversations"),
    path("conversations/<int:id>/read", ReadView.as_view(), name="api-read"),
    path("conversations/<int:id>/answer", AnswerView.as_view(), name="api-answer"),
    path("inbound-numbers", NumbersView.as_view(), name="api-numbers"),
    path("rentals", RentalsView.as_view(), name="api-rentals"),
    path("rentals/<int:id>", RentalView.as_view(), name="api-rental"),
    path("inbound-rules", ReactionsView.as_view(), name="api-reactions"),
    path("inbound-rules/<int:id>", ReactionView.as_view(), name="api-reaction"),
    path("premium-commissions", CommissionsView.as_view(), name="api-commissions"),
]
