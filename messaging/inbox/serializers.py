from typing import Any

from rest_framework import serializers

from messaging.inbox.models import Conversation, InboundMessage, Reaction, ServiceNumber
from panel.api.fields import MoneyField, StrictSerializer
from panel.ids import MAX_ID


class InboundSerializer(serializers.ModelSerializer):
    to = serializers.CharField(source="destination")
    keyword = serializers.CharField(source="rental.keyword", default="")
    files = serializers.ListField(child=serializers.IntegerField(), help_text="Of an MMS: see `/files/{id}/content`.")

    class Meta:
        model = InboundMessage
        fields = ["id", "to", "text", "subject", "files", "keyword", "reply_to", "received_at"]

    def get_fields(self) -> dict[str, Any]:
        return {"from": serializers.CharField(source="source")} | super().get_fields()


class ConversationSerializer(serializers.ModelSerializer):
    last = InboundSerializer()

    class Meta:
        model = Conversation
        fields = ["id", "phone", "unread", "last"]


class AnswerSerializer(StrictSerializer):
    text = serializers.CharField(trim_whitespace=False)


class ServiceNumberSerializer(serializers.ModelSerializer):
    activation = serializers.CharField(source="activation.slug", default="", help_text="See `/packages` for its price.")

    class Meta:
        model = ServiceNumber
        fields = ["number", "kind", "activation", "premium_price"]


class RentalSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    number = serializers.CharField(source="number.number")
    keyword = serializers.CharField(default="", allow_blank=True)


class ReactionSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    action = serializers.ChoiceField(Reaction.Action.choices)
    target = serializers.CharField(max_length=1000, help_text="The address, the number, or the answer's text.")
    rental = serializers.IntegerField(
        source="rental_id",
        default=None,
        allow_null=True,
        min_value=1,
        max_value=MAX_ID,
        help_text="Null for all messages.",
    )


class CommissionSerializer(serializers.Serializer):
    month = serializers.DateField()
    number = serializers.CharField()
    keyword = serializers.CharField()
    messages = serializers.IntegerField()
    net = MoneyField()


class CommissionsSerializer(serializers.Serializer):
    results = CommissionSerializer(many=True)
