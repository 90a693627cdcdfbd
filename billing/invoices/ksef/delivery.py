"""When the buyer has a document. One that goes to KSeF is withheld until it has its number there."""

from datetime import date

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from billing.invoices.models import Document
from panel.errors import Refusal


def given_by(documents: QuerySet[Document], day: date) -> QuerySet[Document]:
    """Leave out the documents that were still withheld at the end of a day. Nobody is chased for those."""
    return documents.exclude(filing__is_announced=False).exclude(filing__announced_on__gt=day)


def given_on(document: Document) -> date:
    """Return the day on which the buyer got a document that is no longer withheld."""
    filing = getattr(document, "filing", None)
    return (filing and filing.announced_on) or document.issued_on


def why_withheld(document: Document) -> str:
    """Tell the buyer why they cannot have a document, and what comes next. It is empty if they can."""
    if not document.is_withheld:
        return ""
    if document.filing.is_void:
        return _("This document is void: it never entered KSeF. Do not pay it or book it.")
    return _("This invoice is waiting for its KSeF number. We will email it as soon as it has one. Do not pay it yet.")


def for_buyer(document: Document) -> Document:
    """Return a document whose files the buyer asks for, or raise Refusal if it is withheld."""
    if reason := why_withheld(document):
        raise Refusal("invoice_withheld", reason, status=409)
    return document
