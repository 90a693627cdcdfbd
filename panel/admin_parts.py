"""Parts that admin pages share."""

from collections.abc import Callable
from typing import Any

from django.contrib import admin
from django.db.models import Model
from django.forms import BaseForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from panel import money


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


def money_column(model: type[Model], name: str) -> Callable[[Model], str]:
    @admin.display(description=getattr(model, name).field.verbose_name, ordering=name)
    def column(row: Model) -> str:
        return money.display(getattr(row, name))

    return column


def form_page(model_admin: Any, request: HttpRequest, title: object, form: BaseForm) -> HttpResponse:
    """An admin page for an action that needs some input."""
    context = model_admin.admin_site.each_context(request) | {
        "title": title,
        "form": form,
        "opts": model_admin.opts,
    }
    return render(request, "admin/form_page.html", context)
