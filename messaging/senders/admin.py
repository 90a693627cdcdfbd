"""Staff's pages for senders, reserved names and Eco numbers."""

from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from accounts import attachments
from accounts.admin_base import AuditedAdmin
from accounts.models import Attachment
from messaging.senders import rules
from messaging.senders.models import PoolNumber, ReservedName, Sender
from messaging.text.names import clean_sender
from panel.admin_parts import ListActionForm, form_page
from panel.errors import as_validation_error


class SenderForm(forms.ModelForm):
    """Checks the form of a sender that staff add."""

    def clean_name(self) -> str:
        with as_validation_error():
            return clean_sender(self.cleaned_data["name"])

    def clean(self) -> None:
        super().clean()
        is_rejected = "status" in self.changed_data and self.cleaned_data.get("status") == Sender.Status.REJECTED
        if is_rejected and self.cleaned_data.get("staff_note") == "":
            self.add_error("staff_note", _("Tell the customer why the sender is rejected."))


class RejectionForm(ListActionForm):
    """Asks why some senders are rejected."""

    staff_note = forms.CharField(
        label=_("Reason"), max_length=2000, widget=forms.Textarea, help_text=_("The customer gets it by email.")
    )


@admin.register(Sender)
class SenderAdmin(AuditedAdmin):
    """Lets staff approve or reject senders, or ask for proof."""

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
        return attachments.admin_links(Attachment.unscoped.filter(id=sender.proof_id or 0))

    @admin.action(description=_("Approve"), permissions=["change"])
    def approve(self, request: HttpRequest, senders: QuerySet[Sender]) -> None:
        self._decide(request, senders, Sender.Status.APPROVED)

    @admin.action(description=_("Ask for proof"), permissions=["change"])
    def ask_for_proof(self, request: HttpRequest, senders: QuerySet[Sender]) -> None:
        self._decide(request, senders, Sender.Status.PROOF_NEEDED)

    @admin.action(description=_("Reject"), permissions=["change"])
    def reject(self, request: HttpRequest, senders: QuerySet[Sender]) -> HttpResponse | None:
        form = RejectionForm(request.POST if "staff_note" in request.POST else None, action="reject", rows=senders)
        if not form.is_valid():
            listed = "\n".join(f"{sender} ({sender.customer})" for sender in senders.select_related("customer"))
            return form_page(self, request, _("Reject"), form, listed)
        self._decide(request, senders, Sender.Status.REJECTED, form.cleaned_data["staff_note"])
        return None

    def _decide(self, request: HttpRequest, senders: QuerySet[Sender], status: Sender.Status, note: str = "") -> None:
        def decide(sender: Sender) -> None:
            if note or sender.status == Sender.Status.REJECTED:  # The reason for a rejection ends with it.
                sender.staff_note = note
            rules.decide(sender, status)

        self.apply(request, senders.exclude(status=status), decide, str(status.label))


@admin.register(ReservedName)
class ReservedNameAdmin(AuditedAdmin):
    """Lets staff keep the list of names that need proof."""

    search_fields = ["name"]


@admin.register(PoolNumber)
class PoolNumberAdmin(AuditedAdmin):
    """Lets staff keep the pool of Eco numbers."""

    list_display = ["number", "is_active", "is_invented"]
