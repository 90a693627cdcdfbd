"""The bodies of the REST API's requests and answers about sends.

The classes' docstrings are published in its schema.
"""

import copy
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from billing.ledger.balances import cost_of_sends
from messaging.contacts.rules import group_named
from messaging.contacts.serializers import group_names
from messaging.reports.figures import status_counts
from messaging.sends.admitting.quotes import MAX_RECIPIENTS, too_many_recipients
from messaging.sends.models import Message, Send, TextTemplate
from messaging.sends.reading.history import ANY_FAILURE
from messaging.sends.steering.control import MAX_SPREAD_MINUTES
from messaging.text.kinds import MessageType
from messaging.text.outcomes import MessageStatus
from messaging.text.parts import Encoding
from messaging.text.phones import Rejection
from panel import money
from panel.api.fields import MoneyField, StrictSerializer
from panel.ids import MAX_ID


@extend_schema_field({"type": "array", "items": {"type": "string"}, "maxItems": 100_000})
class NumbersField(serializers.Field):
    """A list field would validate 100,000 numbers one by one, and fail the whole send for one bad entry."""

    def to_internal_value(self, data: Any) -> list[str]:
        listed = data if isinstance(data, list) else [data]
        if len(listed) > MAX_RECIPIENTS:
            raise too_many_recipients()
        if not all(type(number) in (str, int) for number in listed):
            raise serializers.ValidationError(_("Give a list of phone numbers, each as a string."))
        return list(map(str, listed))


class SendRequestSerializer(StrictSerializer):
    to = NumbersField(required=False, help_text="Up to 100,000 numbers. One without a country code gets +48.")
    groups = group_names(help_text="Names. A scheduled send goes to whoever is in them when it starts.")
    exclude_groups = group_names(help_text="Their members are left out, also from `to`.")
    all_contacts = serializers.BooleanField(required=False)
    text = serializers.CharField(
        trim_whitespace=False,
        allow_blank=True,
        required=False,
        help_text="May have `{{first_name}}`, `{{first_name|fallback}}`, a custom field's key, and `{{unsubscribe}}`.",
    )
    literal = serializers.BooleanField(required=False, help_text="Send double braces as they are.")
    spread_minutes = serializers.IntegerField(required=False, min_value=0, max_value=MAX_SPREAD_MINUTES)
    type = serializers.ChoiceField(
        MessageType.choices, required=False, help_text="By default `full` with a sender, else `eco`."
    )
    sender = serializers.CharField(required=False, allow_blank=True, help_text="An approved name or number.")
    send_at = serializers.DateTimeField(required=False, help_text="Without an offset, it is the operator's time.")
    flash = serializers.BooleanField(required=False)
    express = serializers.BooleanField(required=False)
    drop_marks = serializers.BooleanField(required=False, help_text="Send ą as a, and so on. Eco always does.")
    wap_url = serializers.CharField(required=False, allow_blank=True, help_text="Makes a WAP Push, titled `text`.")

    subject = serializers.CharField(required=False, allow_blank=True, help_text="The title of an MMS or an email.")
    files = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=MAX_ID),
        required=False,
        max_length=10,
        help_text="Ids from `/files`: an MMS's attachments, or a voice message's recording.",
    )

    def get_fields(self) -> dict[str, Any]:
        """Return only the fields that this request gives.

        All are optional and slow to build anew, so a request gets shallow copies of those that it gives.
        """
        given = getattr(self, "initial_data", None)
        if not isinstance(given, dict):
            return super().get_fields()
        declared = self._declared_fields.items()
        return {name: copy.copy(field) for name, field in declared if name in given or field.required}

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if not (self.partial or "text" in given or given.get("files")):
            raise serializers.ValidationError({"text": self.error_messages["required"]}, code="required")
        return given

    def validate_groups(self, names: list[str]) -> list[int]:
        return [group_named(self.context["view"].customer, name).id for name in names]

    validate_exclude_groups = validate_groups


class TrialSerializer(SendRequestSerializer):
    test_to = serializers.CharField(help_text="The one number that gets the test.")


class SpreadSerializer(StrictSerializer):
    minutes = serializers.IntegerField(min_value=0, max_value=MAX_SPREAD_MINUTES, help_text="0 is full speed.")


class TemplateSerializer(StrictSerializer, serializers.ModelSerializer):
    class Meta:
        model = TextTemplate
        fields = ["id", "name", "text"]


class SampleSerializer(serializers.Serializer):
    to = serializers.CharField()
    text = serializers.CharField()


class RejectedSerializer(serializers.Serializer):
    to = serializers.CharField(help_text="As it was given.")
    code = serializers.ChoiceField(Rejection.choices)


@extend_schema_field(RejectedSerializer(many=True))
class RejectedField(serializers.ReadOnlyField):
    def to_representation(self, value: list[tuple[str, str]]) -> list[dict[str, str]]:
        return [{"to": typed, "code": code} for typed, code in value]


class AcceptedSerializer(serializers.ModelSerializer):
    rejected = RejectedField(help_text="A group's members are listed only for a token with the scope `contacts`.")
    left_out = serializers.DictField(
        child=serializers.IntegerField(), required=False, help_text="How many, by code, if `rejected` lists only some."
    )

    class Meta:
        model = Send
        fields = ["id", "status", "accepted", "rejected", "left_out"]
        extra_kwargs = {"id": {"help_text": "0 for a test token, which stores and sends nothing."}}

    def to_representation(self, send: Send) -> dict[str, Any]:
        """Build the answer by hand, because every single message would pay for the generic way."""
        rejected = [{"to": typed, "code": code} for typed, code in send.rejected]
        shown = {"id": send.id, "status": str(send.status), "accepted": send.accepted, "rejected": rejected}
        return shown | {"left_out": send.left_out} if sum(send.left_out.values()) > len(rejected) else shown


class QuoteSerializer(serializers.Serializer):
    accepted = serializers.IntegerField()
    rejected = RejectedField()
    encoding = serializers.ChoiceField([member.value for member in Encoding], help_text="`binary` is a WAP Push.")
    parts = serializers.IntegerField(help_text="The most for one recipient.")
    cost = MoneyField()
    package_units = serializers.IntegerField()
    left_out = serializers.DictField(child=serializers.IntegerField(), help_text="How many, by code.")
    samples = SampleSerializer(many=True, help_text="Empty for a personalised text without the scope `contacts`.")
    express = serializers.BooleanField(help_text="Whether it would go, and is priced, as express.")


class SendSummarySerializer(serializers.ModelSerializer):
    class Meta:
        model = Send
        fields = [
            *("id", "status", "hold", "type", "sender", "text", "wap_url", "encoding", "parts"),
            *("subject", "files", "flash", "express", "groups", "accepted", "created_at", "send_at"),
        ]


class SendSerializer(SendSummarySerializer):
    counts = serializers.SerializerMethodField(help_text="Messages by status. A status with none is left out.")
    cost = serializers.SerializerMethodField(help_text="Charged or still reserved.")
    rejected = RejectedField()
    left_out = serializers.DictField(child=serializers.IntegerField(), read_only=True, help_text="How many, by code.")

    class Meta(SendSummarySerializer.Meta):
        fields = [*SendSummarySerializer.Meta.fields, "counts", "cost", "rejected", "left_out"]

    def get_counts(self, send: Send) -> dict[str, int]:
        return status_counts(send)

    def get_cost(self, send: Send) -> str:
        return money.plain(cost_of_sends(send.customer_id, [send.id]).get(send.id, money.ZERO))


class ControlledSerializer(SendSerializer):
    """Leaves out the text, which a token that may only send must not read."""

    rejected = None  # type: ignore[assignment]
    left_out = None  # type: ignore[assignment]

    class Meta(SendSerializer.Meta):
        fields = ["id", "status", "counts", "cost"]


class MessageFilterSerializer(serializers.Serializer):
    send = serializers.IntegerField(required=False, min_value=0, max_value=MAX_ID)
    status = serializers.ChoiceField(
        [*MessageStatus.choices, (ANY_FAILURE, "Any failure")],
        required=False,
        help_text="`failures` finds every message that did not arrive.",
    )
    to = serializers.CharField(required=False)


class MessageSerializer(serializers.ModelSerializer):
    to = serializers.CharField(source="phone")
    text = serializers.CharField()
    cost = MoneyField(help_text="Charged, or reserved while queued. Otherwise 0.00.")
    in_doubt = serializers.BooleanField(source="doubts", help_text="It may have been sent twice, or not at all.")

    class Meta:
        model = Message
        fields = [
            *("id", "send", "to", "text", "status", "reason", "carrier_code", "parts", "cost", "in_doubt"),
            *("created_at", "sent_at", "finished_at"),
        ]
