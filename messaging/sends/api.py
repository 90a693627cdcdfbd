"""The REST API for sends, their messages and text templates."""

from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import path
from drf_spectacular.utils import OpenApiExample, extend_schema, extend_schema_view
from rest_framework import mixins
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import CharField, ChoiceField, IntegerField, Serializer

from accounts.api import IDEMPOTENCY_KEY, CustomerApiView, ListApiView, ObjectApiView
from accounts.roles import Permission
from accounts.webhooks.bodies import describe_event
from accounts.webhooks.models import Topic
from messaging.sends import serializers
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import may_see_contacts
from messaging.sends.admitting.quotes import quote, too_many_recipients
from messaging.sends.models import Message, Send, TextTemplate
from messaging.sends.reading.history import find_messages, with_sends
from messaging.sends.steering import control
from messaging.sends.steering.trials import second_try, trial_of
from messaging.sends.writing.accepting import accept
from messaging.text.kinds import MessageType
from messaging.text.outcomes import MessageStatus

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

    @extend_schema(
        summary="List sends",
        description=(
            "Gives sends from the panel, the API and the gateways, newest first. `GET /sends/{id}` adds the counts "
            "and the cost."
        ),
        responses=serializers.SendSummarySerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        return self.list(request)

    @extend_schema(
        summary="Send a message",
        description=(
            "Sends an SMS, an MMS, a voice message or an email to numbers or groups, now or at `send_at`. The answer "
            "comes once the send is stored, and the messages leave after that. Bad numbers are left out and listed. "
            "Send an `Idempotency-Key`, so that a retry does not send twice."
        ),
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
        description=(
            "Takes the body of `POST /sends`, and gives its recipients, parts and cost. It sends nothing, and quotes "
            "even when funds are short."
        ),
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
        description="Sends the first recipient's text to the one number `test_to`, at the usual price.",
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

    @extend_schema(
        summary="Get a send",
        description=(
            "`status` tells whether anything is left to hand to the carrier. `counts` tells what became of the "
            "messages."
        ),
        responses=serializers.SendSerializer,
    )
    def get(self, request: Request, id: int) -> Response:
        send = self.send()
        if send.groups and not may_see_contacts(self.token) and send.token_id != self.token.id:
            send.rejected = []  # It may list a group's members.
        return Response(serializers.SendSerializer(send).data)

    @extend_schema(
        summary="Change a send that has not started",
        description="Only what you give changes. Once the send has started, this is refused as `send_started`.",
        request=serializers.SendRequestSerializer,
    )
    def patch(self, request: Request, id: int) -> Response:
        send = self.send()
        given = self.valid(serializers.SendRequestSerializer, partial=True)
        control.change(send, given, token=self.token)
        return self.state()

    @extend_schema(
        summary="Cancel a send",
        description=(
            "Stops the messages that have not left, and releases their cost. Those that have left are still charged. "
            "A send that has ended stays as it is, so read `status` and `counts` in the answer."
        ),
        responses={200: serializers.ControlledSerializer},
    )
    def delete(self, request: Request, id: int) -> Response:
        control.cancel(self.send())
        return self.state()


class PauseView(SendRoute):
    @extend_schema(
        summary="Pause a send",
        description=(
            "Its remaining messages wait until you resume it, and their cost stays reserved. Only a send that is "
            "under way can be paused."
        ),
        request=None,
    )
    def post(self, request: Request, id: int) -> Response:
        control.pause(self.send())
        return self.state()


class ResumeView(SendRoute):
    @extend_schema(
        summary="Resume a send",
        description=(
            "Lets a paused send go on, or starts a held one once the cause of its `hold` is gone. A send that staff "
            "are reviewing cannot be resumed here."
        ),
        request=None,
    )
    def post(self, request: Request, id: int) -> Response:
        control.resume(self.send(), token=self.token)
        return self.state()


class SpreadView(SendRoute):
    @extend_schema(
        summary="Change a running send's pace",
        description=(
            "Spreads the messages that are left evenly over `minutes`, up to a week. 0 sends them at full speed."
        ),
        request=serializers.SpreadSerializer,
    )
    def post(self, request: Request, id: int) -> Response:
        control.spread(self.send(), self.valid(serializers.SpreadSerializer)["minutes"])
        return self.state()


class AgainView(SendRoute):
    @extend_schema(
        summary="Send again to those not reached",
        description=(
            "Makes a new send for the failed, cancelled, undelivered and expired messages of one that has ended. It "
            "is charged as usual, and can be done once for each send."
        ),
        request=None,
        responses={202: serializers.AcceptedSerializer},
    )
    def post(self, request: Request, id: int) -> Response:
        send = accept(self.customer, second_try(self.send()), token=self.token)
        return Response(serializers.AcceptedSerializer(send).data, status=202)


@extend_schema_view(
    get=extend_schema(
        summary="List text templates",
        description="Gives the saved texts, which the panel's composer offers too.",
    ),
    post=extend_schema(
        summary="Save a text template",
        description="The text may have placeholders, such as `{{first_name}}`. Nothing is sent.",
    ),
)
class TemplatesView(ListApiView):
    model = TextTemplate
    scope = Permission.SEND
    serializer_class = serializers.TemplateSerializer


@extend_schema_view(
    get=extend_schema(
        summary="Get a text template",
        description="To use it, pass its `text` to `POST /sends`.",
    ),
    patch=extend_schema(
        summary="Change a text template",
        description="Sends and schedules that were written from it keep their own text.",
    ),
    delete=extend_schema(
        summary="Delete a text template",
        description="It is no longer offered. No send or schedule depends on it.",
    ),
)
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
        description=(
            "Gives one row for each recipient of a send, with its text, status and cost, newest first. To be told of "
            "statuses without asking, add a webhook for `message.status`."
        ),
        parameters=[serializers.MessageFilterSerializer],
        responses=serializers.MessageSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        return self.list(request)


class StatusEventSerializer(Serializer):
    id = IntegerField(help_text="The message's id, as in `GET /messages`.")
    send = IntegerField()
    type = ChoiceField(MessageType.choices)
    to = CharField()
    status = ChoiceField(MessageStatus.choices)
    reason = CharField(allow_blank=True, help_text="A code that says why it did not arrive.")
    parts = IntegerField()
    reference = CharField(allow_null=True, help_text="Your own id, if the message came through a gateway with one.")

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {
            "from": CharField(allow_blank=True, help_text="The name or number it left from.")
        }


describe_event(Topic.STATUS, StatusEventSerializer, "A message was accepted by the carrier, or has its final status.")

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
