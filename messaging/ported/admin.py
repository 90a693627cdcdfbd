from typing import IO

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action
from unfold.paginator import InfinitePaginator

from accounts import audit
from accounts.admin_base import AuditedAdmin
from messaging.ported.loading import replace_list
from messaging.ported.models import PortedNumber
from panel.admin_parts import ActionForm, ReadOnly
from panel.pages import bound


class ListForm(ActionForm):
    file = forms.FileField(
        label=_("File"), help_text=_("A number and a network in each row. It replaces the whole list.")
    )


@admin.register(PortedNumber)
class PortedNumberAdmin(ReadOnly, AuditedAdmin):
    list_display = ["phone", "network"]
    search_fields = ["phone__endswith"]
    actions_list = ["upload"]
    paginator = InfinitePaginator
    show_full_result_count = False

    @action(description=_("Upload the list"), permissions=["act"])
    def upload(self, request: HttpRequest) -> HttpResponse:
        def act(file: IO[bytes]) -> None:
            told = _("Numbers on the list: %(count)d.") % {"count": replace_list(file)}
            audit.record(request, audit.Action.CHANGED, "ported numbers", details=told)
            messages.info(request, told)

        return self.ask(request, _("Upload the list"), bound(ListForm, request), act)
