"""Serializer parts that give the whole API the same manners."""

from decimal import Decimal
from typing import Any

from django.http import QueryDict
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from panel import money
from panel.tables.export import FORMATS


@extend_schema_field({"type": "string", "format": "decimal", "example": "0.16"})
class MoneyField(serializers.ReadOnlyField):
    def to_representation(self, value: Decimal) -> str:
        return money.plain(value)


class StrictSerializer(serializers.Serializer):
    """Refuses unknown fields: a misspelt `send_at` must not send at once. A stray null means "not given"."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := sorted(set(data) - set(self.fields))[:10]):
            raise serializers.ValidationError(
                {name: [_("There is no such field.")] for name in unknown}, code="unknown_field"
            )
        if isinstance(data, dict) and not isinstance(data, QueryDict):
            data = {name: value for name, value in data.items() if value is not None or self.fields[name].allow_null}
        return super().to_internal_value(data)


class FormatSerializer(serializers.Serializer):
    format = serializers.ChoiceField(FORMATS, default="csv")


FILE_RESPONSE = {
    (200, "text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"): OpenApiTypes.BINARY
}
