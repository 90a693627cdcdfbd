"""An invoice or a correction in FA(3), the structure that KSeF takes. The same document gives the same bytes."""

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC
from decimal import Decimal
from typing import Any

from django.http import FileResponse, Http404
from lxml import etree
from lxml.builder import ElementMaker

from billing.invoices.due import paid_at_issue
from billing.invoices.ksef.models import Filing
from billing.invoices.lines import InvoiceLine, Totals, totals_by_rate
from billing.invoices.models import Document

NAMESPACE = "http://crd.gov.pl/wzor/2025/06/25/13775/"
E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
NO = "2"
YES = "1"
SCHEMA_NIP = re.compile(r"[1-9](?!00)[0-9]{9}")
_RATES = {23: "23", 22: "22", 8: "8", 7: "7", 5: "5", 0: "0 KR", None: "np I"}


def download(document: Document) -> FileResponse:
    """Answer with an invoice's XML: the very bytes that KSeF was given, if it was given any."""
    if not document.is_invoice:
        raise Http404
    stored = Filing.unscoped.filter(document=document).values_list("xml", flat=True).first()
    name = document.number.replace("/", "-") + ".xml"
    return FileResponse(
        io.BytesIO(stored or render(document)), as_attachment=True, filename=name, content_type="application/xml"
    )


def render(document: Document) -> bytes:
    """Build the FA(3) XML of an invoice or a correction."""
    header = E.Naglowek(
        E.KodFormularza("FA", kodSystemowy="FA (3)", wersjaSchemy="1-0E"),
        E.WariantFormularza("3"),
        E.DataWytworzeniaFa(f"{document.created_at.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"),
        E.SystemInfo("Panel Klienta"),
    )
    former = _former_buyer(document)
    same_buyer = [E.IDNabywcy("1")] if former else []
    buyer = E.Podmiot2(*_party(document.buyer), *same_buyer, E.JST(NO), E.GV(NO))
    root = E.Faktura(header, E.Podmiot1(*_party(document.seller)), buyer, E.Fa(*_content(document, former)))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8")


def _content(document: Document, former: Mapping[str, str] | None) -> Iterator[Any]:
    """Yield the children of the element `Fa`, in the order that the schema demands."""
    yield from (E.KodWaluty("PLN"), E.P_1(str(document.issued_on)), E.P_2(document.number))
    if document.period_from:
        yield E.OkresFa(E.P_6_Od(str(document.period_from)), E.P_6_Do(str(document.period_to)))
    else:
        yield E.P_6(str(document.sold_on))
    yield from _totals(document.lines)
    yield E.P_15(_number(document.gross))
    yield E.Adnotacje(
        *(E(name, NO) for name in ("P_16", "P_17", "P_18", "P_18A")),
        E.Zwolnienie(E.P_19N(YES)),
        E.NoweSrodkiTransportu(E.P_22N(YES)),
        E.P_23(NO),
        E.PMarzy(E.P_PMarzyN(YES)),
    )
    if document.kind == Document.Kind.CORRECTION:
        yield from _correction(document)
    else:
        yield E.RodzajFaktury("VAT")
    if former:
        yield E.Podmiot2K(*_party(former), E.IDNabywcy("1"))
    paid = document.gross if document.paid_ahead else paid_at_issue(document)
    if document.gross > paid:  # The file cannot hold its own KSeF number.
        yield E.DodatkowyOpis(E.Klucz("Tytuł przelewu"), E.Wartosc(document.own_title))
    for is_replaced in (True, False):
        lines = [line for line in document.lines if line.is_replaced == is_replaced]
        for position, line in enumerate(lines, 1):
            yield _line(position, line)
    if document.paid_ahead:
        yield E.Platnosc(E.Zaplacono(YES), E.DataZaplaty(str(document.sold_on)))
    elif document.gross > 0:
        yield E.Platnosc(*_payment(document, paid))


def _payment(document: Document, paid: Decimal) -> Iterator[Any]:
    """Yield what credit paid as the document was issued, and how to pay the rest."""
    day = str(document.issued_on)
    if paid == document.gross:
        yield from (E.Zaplacono(YES), E.DataZaplaty(day))
        return
    if paid:
        yield E.ZnacznikZaplatyCzesciowej(YES)
        yield E.ZaplataCzesciowa(E.KwotaZaplatyCzesciowej(_number(paid)), E.DataZaplatyCzesciowej(day))
    yield E.TerminPlatnosci(E.Termin(str(document.due)))
    yield from (E.FormaPlatnosci("6"), E.RachunekBankowy(E.NrRB(document.seller["bank_account"])))


def _correction(document: Document) -> Iterator[Any]:
    invoice = document.refers_to
    assert invoice is not None
    number = Filing.unscoped.filter(document=invoice).values_list("number", flat=True).first()
    yield from (E.RodzajFaktury("KOR"), E.PrzyczynaKorekty(_text(document.note, 256)))
    yield E.DaneFaKorygowanej(
        E.DataWystFaKorygowanej(str(invoice.issued_on)),
        E.NrFaKorygowanej(invoice.number),
        *([E.NrKSeF(YES), E.NrKSeFFaKorygowanej(number)] if number else [E.NrKSeFN(YES)]),
    )


def _former_buyer(document: Document) -> Mapping[str, str] | None:
    """Return the buyer's details that a correction replaces, or None if it keeps them."""
    if document.kind != Document.Kind.CORRECTION or document.refers_to is None:
        return None
    earlier = document.refers_to.followers.filter(kind=document.kind, id__lt=document.id)
    before = earlier.exclude(filing__status=Filing.Status.VOID).order_by("id").last()
    buyer = (before or document.refers_to).buyer
    return buyer if buyer != document.buyer else None


def _party(details: Mapping[str, str]) -> Iterator[Any]:
    """Yield the elements that name the seller or the buyer.

    The schema refuses a NIP that no tax office could have given. A buyer's then goes in as a plain identifier.
    """
    is_seller = "bank_account" in details
    nip = details["nip"]
    identifier = E.NIP(nip) if is_seller or SCHEMA_NIP.fullmatch(nip) else E.NrID(nip)
    yield E.DaneIdentyfikacyjne(identifier, E.Nazwa(_text(details["name"])))
    if lines := [line for line in details["address"].splitlines() if line.strip()]:
        yield E.Adres(E.KodKraju("PL"), E.AdresL1(_text(", ".join(lines))))


def _totals(lines: Iterable[InvoiceLine]) -> Iterator[Any]:
    sums: dict[str, list[Totals]] = defaultdict(list)
    for percent, totals in totals_by_rate(lines).items():
        sums[field_of_rate(percent)].append(totals)
    for field, totals_in_field in sorted(sums.items()):
        yield E(f"P_13_{field}", _number(sum(totals.net for totals in totals_in_field)))
        if field in ("1", "2", "3"):
            yield E(f"P_14_{field}", _number(sum(totals.vat for totals in totals_in_field)))


def field_of_rate(percent: Decimal | None) -> str:
    """Return the ending of the fields `P_13_…` (net) and `P_14_…` (VAT) that sum up the sales at a VAT rate."""
    if percent is None:  # Outside VAT.
        return "8"
    if percent > 8:
        return "1"
    if percent > 5:
        return "2"
    if percent > 0:
        return "3"
    return "6_1"


def _line(position: int, line: InvoiceLine) -> Any:
    rate = next((word for percent, word in _RATES.items() if percent == line.vat_percent), None)
    return E.FaWiersz(
        E.NrWierszaFa(str(position)),
        E.P_7(_text(line.description)),
        E.P_8A(_text(line.unit or "szt.", 256)),
        E.P_8B(_number(line.quantity, 6)),
        E.P_9A(_number(line.price, 8)),
        E.P_11(_number(line.net)),
        *([E.P_12(rate)] if rate else []),
        *([E.StanPrzed(YES)] if line.is_replaced else []),
    )


def _number(amount: Decimal | int, places: int = 2) -> str:
    """Write a number with at least two decimals and at most `places`, and never as minus zero."""
    whole, _, fraction = f"{amount:z.{places}f}".partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}"


def _text(text: str, max_length: int = 512) -> str:
    """Fit a text to the schema: one printable line that is neither empty nor too long."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split())[:max_length] or "-"
