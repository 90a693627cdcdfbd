"""What every operation in the OpenAPI file has in common."""

from typing import Any

from drf_spectacular.openapi import AutoSchema
from rest_framework import serializers

from panel.api.problems import MEDIA_TYPE


class ProblemSerializer(serializers.Serializer):
    type = serializers.CharField()
    title = serializers.CharField()
    status = serializers.IntegerField()
    code = serializers.CharField(help_text="Stable: branch on this.")
    detail = serializers.CharField(help_text="For people. Polish with `Accept-Language: pl`.")


class Schema(AutoSchema):
    view: Any

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            reference = self.resolve_serializer(ProblemSerializer(), "response").ref
            operation["responses"]["4XX"] = {
                "description": "Refused. Nothing was changed.",
                "content": {MEDIA_TYPE: {"schema": reference}},
            }
            scope = self.view.scope_for(self.method)
            operation["description"] = f"{operation.get('description', '')}\n\nScope: `{scope}`.".strip()
        return operation

    def _map_serializer_field(self, field: Any, *args: Any, **kwargs: Any) -> Any:
        schema = super()._map_serializer_field(field, *args, **kwargs)
        if isinstance(field, serializers.TimeField) and schema:  # OpenAPI's format "time" demands an offset.
            del schema["format"]
            schema["example"] = "10:00"
        return schema
