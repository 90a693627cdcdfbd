"""The REST API for sends, their messages and text templates.

The classes' docstrings are published in the OpenAPI schema, so each route is described in its `extend_schema`.
"""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import mixins
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import IDEMPOTENCY_KEY, CustomerApiView, ListApiView, ObjectApiView
from accounts.roles import Permission
from messaging.sends import serializers
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import may_see_contacts
from messaging.sends.admitting.quotes import quote, too_many_recipients
from messaging.sends.models import Message, Send, TextTemplate
from messaging.sends.reading.history import find_messages, with_sends
from messaging.sends.steering import control
from messaging.sends.steering.trials import second_try, trial_of
from messaging.sends.writing.accepting import accept

_EXAMPLE = OpenApiExample("Eco", {"to": ["+48500600700"], "text": "Twoja paczka czeka."}, request_only=True)


_ACCEPTED = serializers.AcceptedSerializer()  # Building its fields takes longer than filling them.


class SendingView(CustomerApiView):
    """A route whose body lists recipients."""

    too_many_values = staticmethod(too_many_recipients)


class SendsView(mixins.ListModelMixin, SendingView):
    scopes = {"GET": Permission.READ, "POST": Permission.SEND}
    serializer_class = serializers.SendSummarySerializer
    open_to_tests = True

    def get_queryset(self) -> QuerySet[Send]:
        return Send.objects.of(self.customer).defer(*Send.BULKY)

    @extend_schema(summary="List sends", responses=serializers.SendSummarySerializer(many=True))
    def get(self, request: Request) -> Response:
        return self.list(request)

    @extend_schema(
        summary="Send a text",
        description="The answer comes once the send is stored. Bad numbers are left out and listed.",
        request=serializers.SendRequestSerializer,
        responses={202: serializers.AcceptedSerializer},
        parameters=[IDEMPOTENCY_KEY],
        examples=[_EXAMPLE],
    )
    def post(self, request: Request) -> HttpResponse:
        wanted = SendRequest(**self.valid(serializers.SendRequestSerializer))
        send = accept(self.customer, wanted, idempotency_key=self.idempotency_key, token=self.token)
        # DRF's `Response` would give the same bytes, more slowly, and every single message comes this way.
        body = JSONRenderer().render(_ACCEPTED.to_representation(send))
        return HttpResponse(body, "application/json", status=202)


class QuoteView(SendingView):
    open_to_tests = True
    scopes = {"POST": Permission.SEND}

    @extend_schema(
        summary="Price a send",
        description="Sends nothing, and quotes even when funds are short.",
        request=serializers.SendRequestSerializer,
        responses=serializers.QuoteSerializer,
        examples=[_EXAMPLE],
    )
    def post(self, request: Request) -> Response:
        wanted = SendRequest(**self.valid(serializers.SendRequestSerializer))
        quoted = quote(self.customer, wanted, shows_members=may_see_contacts(self.token))
        may_see = may_see_contacts(self.token) or not (quoted.content.template.names or wanted.uses_contacts)
        figures = {
            "accepted": quoted.accepted,
            "rejected": quoted.audience.rejected,
            "left_out": quoted.audience.left_out,
            "samples": [{"to": to, "text": text} for to, text in quoted.texts.samples if may_see],
            "encoding": quoted.texts.longest.encoding.value,
            "parts": len(quoted.texts.longest),
            "cost": quoted.cost,
            "package_units": quoted.allocation.units,
            "express": quoted.express,
        }
        return Response(serializers.QuoteSerializer(figures).data)


class TrialView(SendingView):
    scopes = {"POST": Permission.SEND}

    @extend_schema(
        summary="Send a test of a campaign",
        description="Sends the first recipient's text to one number, at the usual price.",
        request=serializers.TrialSerializer,
        responses={202: serializers.AcceptedSerializer},
    )
    def post(self, request: Request) -> Response:
        given = self.valid(serializers.TrialSerializer)
        to = given.pop("test_to")
        trial = trial_of(self.customer, SendRequest(**given), to, may_see_contacts(self.token))
        send = accept(self.customer, trial, token=self.token)
        return Response(serializers.AcceptedSerializer(send).data, status=202)


class SendRoute(SendingView):
    scopes = {"POST": Permission.SEND}
    serializer_class: Any = serializers.ControlledSerializer

    def send(self) -> Send:
        """Return the customer's send that the URL names, or answer 404."""
        return get_object_or_404(Send.objects.of(self.customer), id=self.kwargs["id"])

    def state(self) -> Response:
        """Answer with the send's status, counts and cost as they are now."""
        return Response(serializers.ControlledSerializer(self.send()).data)


class SendView(SendRoute):
    scopes = {"GET": Permission.READ, "PATCH": Permission.SEND, "DELETE": Permission.SEND}

    @extend_schema(summary="A send and the counts of its messages", responses=serializers.SendSerializer)
    def get(self, request: Request, id: int) -> Response:
        send = self.send()
        if send.groups and not may_see_contacts(self.token) and send.token_id != self.token.id:
            send.rejected = []  # It may list a group's members.
        return Response(serializers.SendSerializer(send).data)

    @extend_schema(summary="Change a send that has not started", request=serializers.SendRequestSerializer)
    def patch(self, request: Request, id: int) -> Response:
        send = self.send()
        given = self.valid(serializers.SendRequestSerializer, partial=True)
        control.change(send, given, token=self.token)
        return self.state()

    @extend_schema(summary="Cancel what has not left", responses={200: serializers.ControlledSerializer})
    def delete(self, request: Request, id: int) -> Response:
        control.cancel(self.send())
        return self.state()


class PauseView(SendRoute):
    @extend_schema(summary="Pause a send", request=None)
    def post(self, request: Request, id: int) -> Response:
        control.pause(self.send())
        return self.state()


class ResumeView(SendRoute):
    @extend_schema(summary="Resume a paused send, or start a held one", request=None)
    def post(self, request: Request, id: int) -> Response:
        control.resume(self.send(), token=self.token)
        return self.state()


class SpreadView(SendRoute):
    @extend_schema(summary="Spread what is left over time", request=serializers.SpreadSerializer)
    def post(self, request: Request, id: int) -> Response:
        control.spread(self.send(), self.valid(serializers.SpreadSerializer)["minutes"])
        return self.state()


class AgainView(SendRoute):
    @extend_schema(
        summary="Send again to those whom a send did not reach",
        description="Once for each send. It covers failed, cancelled, undelivered and expired messages.",
        request=None,
        responses={202: serializers.AcceptedSerializer},
    )
    def post(self, request: Request, id: int) -> Response:
        send = accept(self.customer, second_try(self.send()), token=self.token)
        return Response(serializers.AcceptedSerializer(send).data, status=202)


class TemplatesView(ListApiView):
    model = TextTemplate
    scope = Permission.SEND
    serializer_class = serializers.TemplateSerializer


class TemplateView(ObjectApiView):
    model = TextTemplate
    scope = Permission.SEND
    serializer_class = serializers.TemplateSerializer


class MessagesView(mixins.ListModelMixin, CustomerApiView):
    scopes = {"GET": Permission.READ}
    serializer_class = serializers.MessageSerializer

    def get_queryset(self) -> QuerySet[Message]:
        filters = self.valid(serializers.MessageFilterSerializer, self.request.query_params)
        if "send" in filters:
            get_object_or_404(Send.objects.of(self.customer).only("id"), id=filters["send"])
        return with_sends(find_messages(self.customer, **filters))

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
    path("sends/test", TrialView.as_view(), name="api-trial"),
    path("sends/<int:id>/pause", PauseView.as_view(), name="api-pause"),
    path("sends/<int:id>/resume", ResumeView.as_view(), name="api-resume"),
    path("sends/<int:id>/spread", SpreadView.as_view(), name="api-spread"),
    path("sends/<int:id>/again", AgainView.as_view(), name="api-again"),
    path("templates", TemplatesView.as_view(), name="api-templates"),
    path("templates/<int:id>", TemplateView.as_view(), name="api-template"),
    path("messages", MessagesView.as_view(), name="api-messages"),
]
