"""Staff's pages for invoices in KSeF."""

import io

from django.contrib import admin, messages
from django.http import FileResponse, HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from accounts.admin_base import AuditedAdmin
from billing.invoices.ksef import fa3
from billing.invoices.ksef.models import Filing
from panel.admin_parts import ReadOnly


@admin.register(Filing)
class FilingAdmin(ReadOnly, AuditedAdmin):
    """Shows how far each invoice has got in KSeF."""

    list_display = ["document", "customer", "status", "number", "error"]
    list_filter = ["status"]
    search_fields = ["document__number", "number"]
    fields = ["document", "customer", "status", "number", "error", "attempts", "due_at"]
    actions_detail = ["xml", "receipt"]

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
