from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import IDEMPOTENCY_KEY, CustomerApiView, ListApiView, OwnedApiView
from accounts.roles import Permission
from accounts.webhooks.bodies import describe_event
from accounts.webhooks.models import Topic
from messaging.inbox import reactions, rentals, serializers
from messaging.inbox.models import Conversation, InboundMessage, Reaction, Rental, ServiceNumber
from messaging.sends.serializers import AcceptedSerializer


@extend_schema_view(
    get=extend_schema(
        summary="List inbound messages",
        description=(
            "Gives replies, and messages to your numbers and keywords, newest first. To be told of each as it comes, "
            "add a webhook for `message.received`."
        ),
    )
)
class InboxView(CustomerApiView, generics.ListAPIView):
    scopes = {"GET": Permission.READ}
    serializer_class = serializers.InboundSerializer

    def get_queryset(self) -> QuerySet[InboundMessage]:
        return (
            InboundMessage.objects.none()
            if getattr(self, "swagger_fake_view", False)
            else InboundMessage.objects.filter(customer=self.customer).select_related("rental")
        )


@extend_schema_view(
    get=extend_schema(
        summary="List conversations",
        description=(
            "There is one for each phone that has written to you, with its last inbound message and the count of "
            "unread ones."
        ),
    )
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

    @extend_schema(
        summary="Mark a conversation as read",
        description="Sets `unread` to 0, for everyone in your company and in the panel too.",
        request=None,
        responses={204: None},
    )
    def post(self, request: Request, id: int) -> Response:
        Conversation.unscoped.filter(id=self.get_object().id).update(unread=0)
        return Response(status=204)


class AnswerView(OwnedApiView):
    model = Conversation
    scope = Permission.SEND

    @extend_schema(
        summary="Answer in a conversation",
        description=(
            "Sends an Eco SMS at the usual price. It comes from the number that the phone last wrote to, if that "
            "number can be a sender."
        ),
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


@extend_schema_view(
    get=extend_schema(
        summary="List numbers to rent",
        description="Gives the free own numbers, and the shared and premium numbers on which you can have a keyword.",
    )
)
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


@extend_schema_view(
    get=extend_schema(
        summary="List your numbers and keywords",
        description="Gives the rentals that are running. An own number has an empty `keyword`.",
    ),
    post=extend_schema(
        summary="Rent a number or a keyword",
        description=(
            "This orders its fee, and an activation if the number has one: see `GET /packages` for the prices. A "
            "shared or premium number needs a `keyword` of 2 to 20 letters or digits."
        ),
    ),
)
class RentalsView(RentalRoute, generics.ListCreateAPIView):
    def perform_create(self, serializer: Any) -> None:
        given = serializer.validated_data
        serializer.instance = rentals.rent(self.customer, given["number"]["number"], given["keyword"])


@extend_schema_view(
    delete=extend_schema(
        summary="Give up a number or a keyword",
        description=(
            "It stops receiving for you at once, and its rules are deleted. Its recurring fee is switched off, "
            "unless that also covers another of your keywords."
        ),
    )
)
class RentalView(RentalRoute, generics.DestroyAPIView):
    def perform_destroy(self, instance: Rental) -> None:
        rentals.give_up(instance)


@extend_schema_view(
    get=extend_schema(
        summary="List rules for inbound messages",
        description="Gives your forwarding rules and automatic answers.",
    ),
    post=extend_schema(
        summary="Add a rule for inbound messages",
        description=(
            "It forwards each message to an email address, a phone or a URL, or answers it. The first automatic "
            "answer orders the autoresponder, which is a paid extra. You can have 50 rules."
        ),
    ),
)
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


@extend_schema_view(
    delete=extend_schema(
        summary="Delete a rule for inbound messages",
        description="Deleting the last automatic answer also switches off the autoresponder's recurring fee.",
    )
)
class ReactionView(OwnedApiView, generics.DestroyAPIView):
    model = Reaction
    scope = Permission.MANAGE
    serializer_class = serializers.ReactionSerializer

    def perform_destroy(self, instance: Reaction) -> None:
        reactions.remove(instance)


class CommissionsView(CustomerApiView):
    scopes = {"GET": Permission.BILLING}

    @extend_schema(
        summary="List commissions on premium SMS",
        description="Sums the messages and your net commission by month, number and keyword, latest month first.",
        responses=serializers.CommissionsSerializer,
    )
    def get(self, request: Request) -> Response:
        return Response(serializers.CommissionsSerializer({"results": reactions.commissions_of(self.customer)}).data)


describe_event(Topic.RECEIVED, serializers.InboundSerializer, "An SMS or an MMS came in. It is as in `GET /inbox`.")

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
