"""Showing staff only the actions that apply to the record in front of them."""

from collections.abc import Callable
from typing import Any

from django.http import HttpRequest
from unfold.admin import ModelAdmin


class FittingActions(ModelAdmin):
    """Hides the button of an action that its rule would refuse. The rule still decides.

    `shown_if` maps the names of some `actions_detail` to a test of the record.
    """

    shown_if: dict[str, Callable[[Any], object]] = {}

    def get_actions_detail(self, request: HttpRequest, object_id: Any) -> list[Any]:
        row = self.get_object(request, object_id)
        unfit = {name for name, fits in self.shown_if.items() if row is None or not fits(row)}
        return [
            action for action in super().get_actions_detail(request, object_id) if action.method.__name__ not in unfit
        ]
