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
    """Adds the refusals and the scopes to each operation, and keeps base classes' docstrings out of the file."""

    view: Any

    def get_description(self) -> str:  # type: ignore[override]
        """Return nothing, so that an operation has only the description that its `extend_schema` gives."""
        return ""

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            reference = self.resolve_serializer(ProblemSerializer(), "response").ref
            operation["responses"]["4XX"] = {
                "description": "Refused. Nothing was changed.",
                "content": {MEDIA_TYPE: {"schema": reference}},
            }
            operation["description"] = f"{operation.get('description', '')}\n\n{self._who_may_call()}"
        return operation

    def _who_may_call(self) -> str:
        scopes = [f"`{scope}`" for scope in self.view.scopes_for(self.method)]
        needed = f"Scope: {scopes[0]}." if len(scopes) == 1 else f"Scopes, all of them: {', '.join(scopes)}."
        return needed if self.view.takes_test_tokens(self.method) else f"{needed} A test token is refused."

    def _map_basic_serializer(self, serializer: Any, direction: Any) -> Any:
        schema = super()._map_basic_serializer(serializer, direction)
        if not type(serializer).__doc__:
            schema.pop("description", None)
        return schema

    def _map_serializer_field(self, field: Any, *args: Any, **kwargs: Any) -> Any:
        schema = super()._map_serializer_field(field, *args, **kwargs)
        if isinstance(field, serializers.TimeField) and schema:  # OpenAPI's format "time" demands an offset.
            del schema["format"]
            schema["example"] = "10:00"
        return schema
