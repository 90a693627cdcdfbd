"""Staff's pages for invoices in KSeF."""

import io
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts.admin_base import AuditedAdmin, asks_first
from billing.invoices.ksef import fa3, mending
from billing.invoices.ksef.models import Filing
from panel.admin_actions import FittingActions
from panel.admin_parts import ActionForm, ReadOnly
from panel.pages import bound


def _about_handing_over(filing: Filing) -> str:
    warning = _("The customer gets it with no KSeF number. That is lawful only in a failure announced by the Ministry.")
    return f"{filing}: {warning}"


@admin.register(Filing)
class FilingAdmin(ReadOnly, FittingActions, AuditedAdmin):
    """Shows how far each invoice has got in KSeF, and mends those that it has not taken."""

    list_display = ["document", "customer", "status", "number", "error"]
    list_filter = ["status"]
    search_fields = ["document__number", "number"]
    fields = ["document", "customer", "status", "number", "error", "attempts", "due_at"]
    fields += ["announced_on", "is_from_failure"]
    actions = ["hand_over"]
    actions_detail = ["xml", "receipt", "send_again", "void"]
    shown_if = {
        "receipt": lambda filing: filing.receipt,
        "send_again": lambda filing: filing.status == Filing.Status.REJECTED,
        "void": mending.can_void,
    }

    def has_issue_permission(self, request: HttpRequest, object_id: Any = None) -> bool:
        return request.user.has_perm("invoices.change_document")

    @action(description=_("Send to KSeF"), permissions=["issue"])
    def send_again(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask, and then queue a rejected invoice again."""
        filing = self.row(request, object_id)

        def act() -> Filing:
            mending.file_again(filing.document)
            return filing

        advice = _("Its file is made afresh, with the same details. This helps if the cause lay outside the invoice.")
        return self.ask(request, _("Send to KSeF"), bound(ActionForm, request), act, f"{filing}\n\n{advice}", filing)

    @action(description=_("Void and issue anew"), permissions=["issue"])
    def void(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Ask, and then replace a rejected invoice."""
        filing = self.row(request, object_id)

        def act() -> Filing:
            mending.void_and_issue_anew(filing)
            return filing

        advice = _(
            "First mend the customer's or the operator's details. The new document takes them as they are now, "
            "with the same amounts and a new number, and goes to KSeF."
        )
        return self.ask(request, _("Void and issue anew"), bound(ActionForm, request), act, f"{filing}\n\n{advice}")

    @asks_first(_about_handing_over)
    @admin.action(description=_("Give to the customer during an announced failure"), permissions=["issue"])
    def hand_over(self, request: HttpRequest, filings: QuerySet[Filing]) -> None:
        """Email the chosen invoices without their KSeF numbers."""
        self.apply(request, filings, mending.hand_over_in_failure, str(_("Given to the customer")))

    @action(description="XML", permissions=["view"])
    def xml(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        """Answer with the invoice's XML."""
        return fa3.download(self.row(request, object_id).document)

    @action(description="UPO", permissions=["view"])
    def receipt(self, request: HttpRequest, object_id: str) -> HttpResponseBase:
        """Answer with the UPO, KSeF's official receipt for the invoice."""
        if not (filing := self.row(request, object_id)).receipt:
            messages.error(request, _("KSeF has not accepted this invoice."))
            return redirect("admin:invoices_filing_change", object_id)
        return FileResponse(io.BytesIO(filing.receipt), as_attachment=True, filename=f"UPO-{filing.number}.xml")
