"""Issuing invoices, filing them in KSeF's stand-in, and reading the sales register."""

import io
import uuid
from decimal import Decimal

import openpyxl
from django.utils import timezone

from billing.invoices.issuing import issue
from billing.invoices.ksef.models import Filing
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.invoices.tasks import file_invoices


def invoice_for(who, *lines):
    lines = lines or [InvoiceLine.of("Abonament", Decimal(100), vat_percent=Decimal(23))]
    return issue(who.customer, Document.Kind.VAT, uuid.uuid4().hex, lines, timezone.localdate())


def statuses():
    return list(Filing.unscoped.order_by("id").values_list("status", flat=True))


def retry():
    Filing.unscoped.update(due_at=timezone.now())
    file_invoices()
    return statuses()


def register(staff):
    """This month's rows, the total too, each without its empty cells."""
    response = staff.post("/admin/invoices/document/register/", {"month": timezone.localdate()})
    headings, *rows = openpyxl.load_workbook(io.BytesIO(response.getvalue())).active.values
    return [{name: cell for name, cell in zip(headings, row, strict=True) if cell not in (None, "")} for row in rows]


def marks_in_register(staff):
    return [name for row in register(staff) for name in ("NrKSeF", "OFF", "BFK", "DI") if name in row]
