from typing import Any

from django.db import transaction
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from messaging.contacts import rules
from messaging.contacts.fields import add_field
from messaging.contacts.filters import MAX_CONDITIONS, Operator
from messaging.contacts.models import Contact, Field, Group, Member
from panel.api.fields import StrictSerializer
from panel.ids import MAX_ID


def group_names(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(max_length=100), max_length=100, required=False, **options)


class ContactSerializer(StrictSerializer, serializers.ModelSerializer):
    groups = group_names(help_text="Names of lists. A new name makes a group.")
    opted_out = serializers.BooleanField(read_only=True, help_text="The number gets no SMS, MMS or voice message.")
    email_opted_out = serializers.BooleanField(read_only=True, help_text="The email address gets nothing.")

    class Meta:
        model = Contact
        fields = [
            *("id", "phone", "first_name", "last_name", "email", "fields", "groups"),
            *("consent_source", "consent_at", "opted_out", "email_opted_out", "created_at"),
        ]

    def get_fields(self) -> dict[str, Any]:
        custom = serializers.DictField(required=False, help_text="Custom fields by key. A null removes a value.")
        return super().get_fields() | {"fields": custom}

    def to_representation(self, instance: Contact) -> dict[str, Any]:
        memberships: list[Member] = list(instance.memberships.all())
        return super().to_representation(instance) | {"groups": [member.group.name for member in memberships]}

    def create(self, validated_data: dict[str, Any]) -> Contact:
        return self.update(Contact(customer=validated_data["customer"]), validated_data)

    @transaction.atomic
    def update(self, instance: Contact, validated_data: dict[str, Any]) -> Contact:
        names = validated_data.get("groups")
        groups = None if names is None else [rules.ensure_group(instance.customer, name) for name in names]
        return self.context["view"].get_queryset().get(id=rules.save_contact(instance, validated_data, groups).id)


class ContactFilterSerializer(serializers.Serializer):
    group = serializers.CharField(required=False, help_text="A group's name.")
    search = serializers.CharField(required=False, max_length=200, help_text="Words or digits. Marks are ignored.")


class BulkSerializer(StrictSerializer):
    action = serializers.ChoiceField(rules.BulkAction.choices)
    ids = serializers.ListField(
        child=serializers.IntegerField(min_value=0, max_value=MAX_ID), min_length=1, max_length=10_000
    )
    group = serializers.CharField(required=False, help_text="A group's name.")


class ChangedSerializer(serializers.Serializer):
    changed = serializers.IntegerField()


class ConditionSerializer(StrictSerializer):
    field = serializers.CharField(max_length=40)
    operator = serializers.ChoiceField(Operator.choices)
    value = serializers.CharField(required=False, allow_blank=True, max_length=200)


class FilterSerializer(StrictSerializer):
    search = serializers.CharField(required=False, max_length=200)
    group = serializers.IntegerField(required=False, min_value=0, max_value=MAX_ID, help_text="The id of a list.")
    conditions = serializers.ListField(child=ConditionSerializer(), required=False, max_length=MAX_CONDITIONS)


@extend_schema_field(FilterSerializer)
class FilterField(serializers.JSONField):
    """A filter is always replaced whole, also by a PATCH."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        return FilterSerializer().run_validation(data)


class GroupSerializer(StrictSerializer, serializers.ModelSerializer):
    filter = FilterField(required=False, allow_null=True, help_text="Makes the group a saved filter.")
    size = serializers.SerializerMethodField()

    class Meta:
        model = Group
        fields = ["id", "name", "filter", "size"]

    def get_size(self, group: Group) -> int:
        return rules.sizes_of(self.context["view"].customer, [group])[group.id]

    def create(self, validated_data: dict[str, Any]) -> Group:
        return self.update(Group(customer=validated_data["customer"]), validated_data)

    def update(self, instance: Group, validated_data: dict[str, Any]) -> Group:
        return rules.save_group(instance, validated_data.get("name", instance.name), validated_data.get("filter"))


class FieldSerializer(StrictSerializer, serializers.ModelSerializer):
    class Meta:
        model = Field
        fields = ["id", "key", "label", "type"]
        extra_kwargs = {"key": {"required": False}, "type": {"required": True}}

    def create(self, validated_data: dict[str, Any]) -> Field:
        return add_field(**validated_data)
