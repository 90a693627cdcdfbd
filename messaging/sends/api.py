from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import path
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework import mixins
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import CustomerApiView
from accounts.roles import Permission
from messaging.sends import control, serializers
from messaging.sends.accepting import accept
from messaging.sends.content import SendRequest
from messaging.sends.history import find_messages
from messaging.sends.models import Message, Send
from messaging.sends.quotes import quote
from panel.errors import Refusal

LONGEST_KEY = 255
_EXAMPLE = OpenApiExample("Eco", {"to": ["+48500600700"], "text": "Twoja paczka czeka."}, request_only=True)
_KEY = OpenApiParameter(
    "Idempotency-Key",
    location=OpenApiParameter.HEADER,
    description="Makes a retry safe: the same key and body return the first send. Up to 255 characters.",
)


def _send_request(request: Request) -> SendRequest:
    given = serializers.SendRequestSerializer(data=request.data)
    given.is_valid(raise_exception=True)
    return SendRequest(**given.validated_data)


class SendsView(mixins.ListModelMixin, CustomerApiView):
    scopes = {"GET": Permission.READ, "POST": Permission.SEND}
    serializer_class = serializers.SendSummarySerializer

    def get_queryset(self) -> QuerySet[Send]:
        return Send.objects.of(self.customer).defer("rejected")

    @extend_schema(summary="List sends", responses=serializers.SendSummarySerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.list(request)

    @extend_schema(
        summary="Send a text",
        description="The answer comes once the send is stored. Bad numbers are left out and listed.",
        request=serializers.SendRequestSerializer,
        responses={202: serializers.AcceptedSerializer},
        parameters=[_KEY],
        examples=[_EXAMPLE],
    )
    def post(self, request: Request) -> Response:
        key = request.headers.get("Idempotency-Key", "")
        if len(key) > LONGEST_KEY or not key.isprintable():
            message = _("An Idempotency-Key has at most 255 printable characters.")
            raise Refusal("invalid_idempotency_key", message, status=400)
        send = accept(self.customer, _send_request(request), idempotency_key=key, token=self.token)
        return Response(serializers.AcceptedSerializer(send).data, status=202)


class QuoteView(CustomerApiView):
    scopes = {"POST": Permission.SEND}

    @extend_schema(
        summary="Price a send",
        description="Sends nothing, and quotes even when funds are short.",
        request=serializers.SendRequestSerializer,
        responses=serializers.QuoteSerializer,
        examples=[_EXAMPLE],
    )
    def post(self, request: Request) -> Response:
        quoted = quote(self.customer, _send_request(request))
        figures = {
            "accepted": len(quoted.recipients),
            "rejected": quoted.rejected,
            "encoding": quoted.content.parts.encoding.value,
            "parts": len(quoted.content.parts),
            "cost": quoted.cost,
            "package_units": 0,
            "express": quoted.express,
        }
        return Response(serializers.QuoteSerializer(figures).data)


class SendView(CustomerApiView):
    scopes = {"GET": Permission.READ, "DELETE": Permission.SEND}
    serializer_class = serializers.SendSerializer

    @extend_schema(summary="A send and the counts of its messages")
    def get(self, request: Request, id: int) -> Response:
        return Response(self.get_serializer(get_object_or_404(Send.objects.of(self.customer), id=id)).data)

    @extend_schema(summary="Cancel what has not left", responses=serializers.CancelledSerializer)
    def delete(self, request: Request, id: int) -> Response:
        send = get_object_or_404(Send.objects.of(self.customer), id=id)
        control.cancel(send)
        send.refresh_from_db()
        return Response(serializers.CancelledSerializer(send).data)


class MessagesView(mixins.ListModelMixin, CustomerApiView):
    scopes = {"GET": Permission.READ}
    serializer_class = serializers.MessageSerializer

    def get_queryset(self) -> QuerySet[Message]:
        given = serializers.MessageFilterSerializer(data=self.request.query_params)
        given.is_valid(raise_exception=True)
        filters = given.validated_data
        if "send" in filters:
            get_object_or_404(Send.objects.of(self.customer).only("id"), id=filters["send"])
        return find_messages(self.customer, **filters)

    @extend_schema(
        summary="List messages",
        parameters=[serializers.MessageFilterSerializer],
        responses=serializers.MessageSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        return self.list(request)


urlpatterns = [
    path("sends", SendsView.as_view(), name="api-sends"),
    path("sends/quote", QuoteView.as_view(), name="api-quote"),
    path("sends/<int:id>", SendView.as_view(), name="api-send"),
    path("messages", MessagesView.as_view(), name="api-messages"),
]
