from typing import Any

from django.http import HttpRequest


class ReadOnly:
    """For an admin page or inline whose rows only the product's own rules may write."""

    opts: Any

    def has_act_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        """Actions call those rules, and need the right to change."""
        return request.user.has_perm(f"{self.opts.app_label}.change_{self.opts.model_name}")

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
