from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext_lazy as _

from accounts.admin_base import AuditedAdmin
from messaging.senders import rules
from messaging.senders.models import PoolNumber, ReservedName, Sender
from messaging.text.names import clean_sender
from panel.admin_parts import link
from panel.errors import Refusal


class SenderForm(forms.ModelForm):
    def clean_name(self) -> str:
        try:
            return clean_sender(self.cleaned_data["name"])
        except Refusal as refusal:
            raise forms.ValidationError(str(refusal)) from None


@admin.register(Sender)
class SenderAdmin(AuditedAdmin):
    form = SenderForm
    list_display = ["name", "customer", "status", "resembles", "created_at"]
    list_filter = ["status"]
    search_fields = ["name", "customer__name"]
    autocomplete_fields = ["customer"]
    fields = ["customer", "name", "resembles", "justification", "document", "status", "staff_note"]
    actions = ["approve", "ask_for_proof", "reject"]

    def get_readonly_fields(self, request: HttpRequest, obj: Sender | None = None) -> list[str]:
        return ["resembles", "justification", "document", *(["customer", "name"] if obj else [])]

    def save_model(self, request: HttpRequest, obj: Sender, form: Any, change: bool) -> None:
        if "status" in form.changed_data:
            rules.decide(obj, obj.status)
        else:
            obj.save()

    @admin.display(description=_("Resembles a reserved name"))
    def resembles(self, sender: Sender) -> str:
        return rules.imitated_name(sender.name) or "–"

    @admin.display(description=_("Document"))
    def document(self, sender: Sender) -> str:
        if not sender.proof:
            return "–"
        url = reverse("admin:senders_sender_proof", args=[sender.id])
        return link(url, _("Download"))

    def get_urls(self) -> list[URLPattern]:
        download = path("<int:id>/proof/", self.admin_site.admin_view(self.download), name="senders_sender_proof")
        return [download, *super().get_urls()]

    def download(self, request: HttpRequest, id: int) -> FileResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        return FileResponse(
            get_object_or_404(Sender.unscoped.exclude(proof=""), id=id).proof.open(), as_attachment=True
        )

    @admin.action(description=_("Approve"), permissions=["change"])
    def approve(self, request: HttpRequest, senders: QuerySet[Sender]) -> None:
        self._decide(request, senders, Sender.Status.APPROVED)

    @admin.action(description=_("Ask for proof"), permissions=["change"])
    def ask_for_proof(self, request: HttpRequest, senders: QuerySet[Sender]) -> None:
        self._decide(request, senders, Sender.Status.PROOF_NEEDED)

    @admin.action(description=_("Reject"), permissions=["change"])
    def reject(self, request: HttpRequest, senders: QuerySet[Sender]) -> None:
        self._decide(request, senders, Sender.Status.REJECTED)

    def _decide(self, request: HttpRequest, senders: QuerySet[Sender], status: Sender.Status) -> None:
        self.apply(
            request,
            senders.exclude(status=status),
            lambda each: rules.decide(each, status),
            str(status.label),
        )


@admin.register(ReservedName)
class ReservedNameAdmin(AuditedAdmin):
    search_fields = ["name"]


@admin.register(PoolNumber)
class PoolNumberAdmin(AuditedAdmin):
    list_display = ["number", "is_active", "is_invented"]
