from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from billing.ledger.balances import cost_of_sends
from messaging.reports.figures import status_counts
from messaging.sends.models import Message, MessageStatus, Send
from messaging.text.kinds import MessageType
from messaging.text.parts import Encoding
from messaging.text.phones import Rejection
from panel import money
from panel.api.fields import LARGEST_ID, MoneyField, StrictSerializer


@extend_schema_field({"type": "array", "items": {"type": "string"}, "maxItems": 100_000})
class NumbersField(serializers.Field):
    """A list field would validate 100,000 numbers one by one, and fail the whole send for one bad entry."""

    def to_internal_value(self, data: Any) -> list[str]:
        listed = data if isinstance(data, list) else [data]
        if not all(type(each) in (str, int) for each in listed):
            raise serializers.ValidationError(_("Give a list of phone numbers, each as a string."))
        return list(map(str, listed))


class SendRequestSerializer(StrictSerializer):
    to = NumbersField(help_text="Up to 100,000 numbers. One without a country code gets +48.")
    text = serializers.CharField(trim_whitespace=False, allow_blank=True)
    type = serializers.ChoiceField(
        MessageType.choices, required=False, help_text="By default `full` with a sender, else `eco`."
    )
    sender = serializers.CharField(required=False, allow_blank=True, help_text="An approved name or number.")
    send_at = serializers.DateTimeField(required=False, help_text="Without an offset, it is the operator's time.")
    flash = serializers.BooleanField(required=False)
    express = serializers.BooleanField(required=False)
    drop_marks = serializers.BooleanField(required=False, help_text="Send ą as a, and so on. Eco always does.")
    wap_url = serializers.CharField(required=False, allow_blank=True, help_text="Makes a WAP Push, titled `text`.")


class RejectedSerializer(serializers.Serializer):
    to = serializers.CharField(help_text="As it was given.")
    code = serializers.ChoiceField(Rejection.choices)


@extend_schema_field(RejectedSerializer(many=True))
class RejectedField(serializers.ReadOnlyField):
    def to_representation(self, value: list[tuple[str, str]]) -> list[dict[str, str]]:
        return [{"to": typed, "code": code} for typed, code in value]


class AcceptedSerializer(serializers.ModelSerializer):
    rejected = RejectedField()

    class Meta:
        model = Send
        fields = ["id", "status", "accepted", "rejected"]


class QuoteSerializer(serializers.Serializer):
    accepted = serializers.IntegerField()
    rejected = RejectedField()
    encoding = serializers.ChoiceField([each.value for each in Encoding], help_text="`binary` is a WAP Push.")
    parts = serializers.IntegerField(help_text="The most for one recipient.")
    cost = MoneyField()
    package_units = serializers.IntegerField()
    express = serializers.BooleanField(help_text="Whether it would go, and is priced, as express.")


class SendSummarySerializer(serializers.ModelSerializer):
    class Meta:
        model = Send
        fields = [
            *("id", "status", "hold", "type", "sender", "text", "wap_url", "encoding", "parts"),
            *("flash", "express", "accepted", "created_at", "send_at"),
        ]


class SendSerializer(SendSummarySerializer):
    counts = serializers.SerializerMethodField(help_text="Messages by status. A status with none is left out.")
    cost = serializers.SerializerMethodField(help_text="Charged or still reserved.")
    rejected = RejectedField()

    class Meta(SendSummarySerializer.Meta):
        fields = [*SendSummarySerializer.Meta.fields, "counts", "cost", "rejected"]

    def get_counts(self, send: Send) -> dict[str, int]:
        return status_counts(send)

    def get_cost(self, send: Send) -> str:
        return money.plain(cost_of_sends(send.customer_id, [send.id]).get(send.id, money.ZERO))


class CancelledSerializer(SendSerializer):
    """Leaves out the text, which a token that may only send must not read."""

    rejected = None  # type: ignore[assignment]

    class Meta(SendSerializer.Meta):
        fields = ["id", "status", "counts", "cost"]


class MessageFilterSerializer(serializers.Serializer):
    send = serializers.IntegerField(required=False, min_value=0, max_value=LARGEST_ID)
    status = serializers.ChoiceField(MessageStatus.choices, required=False)
    to = serializers.CharField(required=False)


class MessageSerializer(serializers.ModelSerializer):
    to = serializers.CharField(source="phone")
    cost = MoneyField(help_text="Charged, or reserved while queued. Otherwise 0.00.")
    in_doubt = serializers.BooleanField(source="doubts", help_text="It may have been sent twice, or not at all.")

    class Meta:
        model = Message
        fields = [
            *("id", "send", "to", "status", "reason", "carrier_code", "parts", "cost", "in_doubt"),
            *("created_at", "sent_at", "finished_at"),
        ]
