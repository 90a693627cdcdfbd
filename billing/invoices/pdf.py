"""A document as a PDF. The template gets its texts as data, so none of them can become markup."""

import io
from decimal import Decimal
from typing import Any

import qrcode
import qrcode.image.svg
from django.conf import settings
from django.http import FileResponse
from django.utils import translation
from django.utils.formats import date_format, number_format
from django.utils.translation import gettext as _
from num2words import num2words

from accounts.branding import logo_as_svg
from accounts.identifiers import spaced_account
from billing.invoices.due import Due, due_on
from billing.invoices.ksef.models import Filing
from billing.invoices.lines import InvoiceLine, totals_by_rate
from billing.invoices.models import Document
from panel import money, typesetting


def file_name(document: Document) -> str:
    """Name a document's PDF after its number: FV-2026-000012.pdf."""
    return document.number.replace("/", "-") + ".pdf"


def render(document: Document) -> bytes:
    """Typeset a document, in the language in which it was issued."""
    with translation.override(document.language):
        return typesetting.render("invoice", _template_data(document))


def download(document: Document) -> FileResponse:
    """Answer with a document's PDF as a file to save."""
    return FileResponse(io.BytesIO(render(document)), as_attachment=True, filename=file_name(document))


def attachment(document_id: int) -> tuple[str, bytes, str]:
    """Return the name, content and type of a document's PDF. The mail outbox calls it by its dotted path."""
    document = Document.unscoped.get(id=document_id)
    return file_name(document), render(document), "application/pdf"


def in_words(amount: Decimal) -> str:
    """Spell an amount out in the active language: "sto dwadzieścia trzy złote 45/100"."""
    whole, grosze = divmod(int(abs(amount) * 100), 100)
    if translation.get_language() == "pl":
        with_grosze = num2words(Decimal(whole).quantize(money.GROSZ), lang="pl", to="currency", currency="PLN")
        words = with_grosze.partition(",")[0]
    else:
        words = f"{num2words(whole)} PLN"
    sign = "minus " if amount < 0 else ""
    return f"{sign}{words} {grosze:02}/100"


def transfer_code(document: Document, amount: Decimal) -> str:
    """The text of the QR code that Polish banks' apps read, as the Polish Bank Association recommends it.

    Its title holds 32 characters, which is just enough for a KSeF number without its hyphens.
    """
    title = document.ksef_number.replace("-", "") or document.own_title
    seller = document.seller
    name = " ".join(seller["name"].replace("|", " ").split())[:20]
    return f"{seller['nip']}|PL|{seller['bank_account']}|{int(amount * 100):06}|{name}|{title}|||"


def qr_svg(text: str) -> str:
    """Draw a text as a QR code in SVG."""
    image = qrcode.make(
        text, image_factory=qrcode.image.svg.SvgPathImage, border=2, error_correction=qrcode.ERROR_CORRECT_L
    )
    return image.to_string(encoding="unicode")


def _template_data(document: Document) -> dict[str, Any]:
    is_correction = document.kind == Document.Kind.CORRECTION
    due = due_on(document)
    total_label, total = _total(document, due)
    summary = [
        [_percent(percent), _figure(totals.net), _figure(totals.vat), _figure(totals.gross)]
        for percent, totals in totals_by_rate(document.lines).items()
    ]
    sum_label = _("Difference") if is_correction else _("Total")
    summary.append([sum_label, _figure(document.net), _figure(document.vat), _figure(document.gross)])
    return {
        "language": document.language,
        "title": document.get_kind_display(),
        "number": document.number,
        "facts": _facts(document),
        "parties": [
            [label, party["name"], party["address"], f"NIP {party['nip']}"]
            for label, party in ((_("Seller"), document.seller), (_("Buyer"), document.buyer))
        ],
        "headings": [_("No."), _("Service"), _("Quantity"), _("Unit"), _("Net price"), _("Net value"), "VAT"],
        "sections": _sections(document),
        "summary_headings": [_("VAT rate"), _("Net"), "VAT", _("Gross")],
        "summary": summary,
        "deductions": [[label, money.display_sum(amount)] for label, amount in due.deductions],
        "total_label": total_label,
        "total": money.display_sum(total),
        "words": _("In words: %(words)s") % {"words": in_words(total)},
        "remark": _("This is not an invoice: it has no KSeF number.") if document.is_withheld else due.remark,
        "payment": _payment(due.document) if due.amount else [],
        "qr": qr_svg(transfer_code(due.document, due.amount)) if due.amount else "",
        "qr_caption": _("Scan it in your bank's app"),
        "notes": _notes(document),
        "ksef": _ksef_codes(document),
        "logo": logo_as_svg(),
    }


def _total(document: Document, due: Due) -> tuple[str, Decimal]:
    """Return the label and the amount that are printed large."""
    if document.paid_ahead and not document.receivable.lost_payment:
        return _("Paid"), document.gross
    if document.gross < 0 and not due.amount:
        return _("To be returned or set off"), -document.gross
    return _("To pay"), due.amount


def _sections(document: Document) -> list[list[Any]]:
    """List the tables of lines, each with its title. A correction has two: before and after."""
    if document.kind == Document.Kind.CORRECTION:
        titles = [(_("Before the correction"), True), (_("After the correction"), False)]
    else:
        titles = [("", False)]
    sections: list[list[Any]] = []
    for title, is_replaced in titles:
        lines = [line for line in document.lines if line.is_replaced == is_replaced]
        sections.append([title, [_row(position, line) for position, line in enumerate(lines, 1)]])
    return sections


def _ksef_codes(document: Document) -> dict[str, Any] | None:
    """Return the QR codes of an invoice that goes to KSeF, or None for any other document.

    The labels OFFLINE and CERTYFIKAT are the Ministry's, in any language.
    """
    filing = Filing.unscoped.filter(document=document).exclude(link="").exclude(status=Filing.Status.REJECTED).first()
    if filing is None or not filing.is_announced:
        return None
    codes = [{"qr": qr_svg(filing.link), "label": filing.number or "OFFLINE"}]
    if not filing.number and (ksef := settings.CONFIG.ksef) and ksef.offline:
        from billing.invoices.ksef import links  # Its client is slow to load.

        codes.append({"qr": qr_svg(links.to_issuer(ksef, document, bytes(filing.xml))), "label": "CERTYFIKAT"})
    return {"codes": codes, "caption": _("Check this invoice in KSeF")}


def _facts(document: Document) -> list[list[str]]:
    facts = [[_("Date of issue"), _day(document.issued_on)]]
    if document.is_invoice and (document.paid_ahead or not document.period_from):
        facts.append([_("Date of payment") if document.paid_ahead else _("Date of sale"), _day(document.sold_on)])
    if document.period_from:
        facts.append([_("Billing period"), f"{_day(document.period_from)} – {_day(document.period_to)}"])
    if earlier := document.refers_to:
        label = _("Corrects") if document.kind == Document.Kind.CORRECTION else _("Refers to")
        facts.append([label, _("%(number)s of %(day)s") % {"number": earlier.number, "day": _day(earlier.issued_on)}])
    return facts


def _payment(document: Document) -> list[list[str]]:
    rows = [
        [_("Pay by transfer by"), _day(document.due)],
        [_("Account"), spaced_account(document.seller["bank_account"])],
        [_("Bank"), document.seller["bank_name"]],
        [_("Transfer title"), document.transfer_title],
    ]
    return [row for row in rows if row[1]]


def _notes(document: Document) -> list[str]:
    if document.kind == Document.Kind.CORRECTION:
        return [_("Reason for the correction: %(reason)s") % {"reason": document.note}]
    standing: dict[str, str] = {
        Document.Kind.PROFORMA: _("A pro-forma is not a VAT invoice. We issue one once the whole amount is paid."),
        Document.Kind.DEBIT_NOTE: _("A debit note is not a VAT invoice."),
    }
    return [note for note in (document.note, standing.get(document.kind)) if note]


def _row(index: int, line: InvoiceLine) -> list[str]:
    quantity = number_format(f"{line.quantity.normalize():f}", force_grouping=True)
    amounts = [_figure(line.price), _figure(line.net), _percent(line.vat_percent)]
    return [str(index), line.description, quantity, line.unit or _("item"), *amounts]


def _figure(amount: Decimal) -> str:
    return number_format(Decimal(money.plain(amount)), force_grouping=True)


def _percent(percent: Decimal | None) -> str:
    return _("n/a") if percent is None else f"{number_format(percent.normalize())}%"


def _day(day: Any) -> str:
    return date_format(day, "SHORT_DATE_FORMAT")
