import dataclasses
import io
import json
import re
import uuid
from base64 import urlsafe_b64decode
from collections import Counter
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import jsonschema
import pytest
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from django.utils import timezone
from ksef_client.documents.fa3.xml import validate_fa3_xml_xsd
from lxml import etree
from pypdf import PdfReader

from accounts.models import Customer
from billing.invoices import pdf
from billing.invoices.corrections import correct
from billing.invoices.issuing import issue
from billing.invoices.ksef.models import Filing
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.invoices.tasks import file_invoices
from billing.payments import matching
from billing.payments.models import Payment
from panel.config import Ksef, load_config
from panel.home import SetupError
from tests.cast import command, mails
from tests.peers.ksef import TOKEN, StandIn, digest, self_signed
from tests.plain import SAMPLES_FOLDER

SAMPLES = SAMPLES_FOLDER / "ksef"
with_samples = pytest.mark.skipif(not SAMPLES.exists(), reason="TEST_SAMPLES has no folder ksef")


@pytest.fixture
def ksef(web, configure, monkeypatch, staff):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("billing.invoices.ksef.conversation.POLL_SECONDS", 0)
    stand_in = StandIn()
    stand_in.config = Ksef(web(stand_in).url, "https://qr.example.com", TOKEN)
    configure(ksef=stand_in.config)
    return stand_in


def invoice_for(who, *lines):
    lines = lines or [InvoiceLine.of("Abonament", Decimal(100), vat_percent=Decimal(23))]
    return issue(who.customer, Document.Kind.VAT, uuid.uuid4().hex, lines, timezone.localdate())


def retry():
    Filing.unscoped.update(due_at=timezone.now())
    file_invoices()
    return list(Filing.unscoped.order_by("id").values_list("status", flat=True))


@pytest.fixture
def every_kind(company, clock):
    clock("2027-01-10 10:00")
    shop, firm = company(), company("abonament-2000")
    Customer.objects.filter(id=firm.customer.id).update(
        nip="9990000072", name='<A & "B">\x0b😀', address="ul. Długa 1\r\n\r\n00-001 Łódź"
    )
    shop.buy("sms-500")
    firm.deliver(1500, sender="Sklep")
    clock("2027-02-01 10:00")
    command("close_period", "2027-01")
    firm.customer.refresh_from_db()
    rates = [
        InvoiceLine.of("x" * 600, Decimal("0.0555"), 3, vat_percent=rate)
        for rate in (None, *map(Decimal, (23, 8, 5, 0, 25)))
    ]
    invoice = invoice_for(firm, *rates)
    Customer.objects.filter(id=firm.customer.id).update(name="Nowa nazwa")
    correct(Document.unscoped.get(id=invoice.id), [(Decimal(0), Decimal(1))] * len(rates), "Pomyłka", "k")
    assert shop.api.get(f"/invoices/{shop.invoices('id', kind='proforma')[0][0]}/xml").status_code == 404
    return [
        (each, who.api.get(f"/invoices/{each['id']}/xml").getvalue())
        for who in (shop, firm)
        for kind in ("vat", "correction")
        for each in who.invoices(kind=kind)
    ]


def test_every_invoice_and_correction_is_valid_and_has_its_totals(every_kind):
    assert len(every_kind) == 4
    for document, xml in every_kind:
        validate_fa3_xml_xsd(xml)
        sums = Counter()
        for each in etree.fromstring(xml).find("{*}Fa"):
            if (name := etree.QName(each).localname[:4]) in ("P_13", "P_14", "P_15"):
                sums[name] += Decimal(each.text)
        assert list(sums.values()) == [Decimal(document[name]) for name in ("net", "vat", "gross")]
    assert "&lt;A &amp;" in etree.tostring(etree.fromstring(xml).find(".//{*}Podmiot2K"), encoding="unicode")


@with_samples
def test_they_are_valid_against_the_ministry_s_own_copy_of_the_schema(every_kind):
    class Beside(etree.Resolver):
        def resolve(self, url, id, context):
            return (
                self.resolve_filename(str(SAMPLES / "bazowe" / Path(url).name), context)
                if url.startswith("http")
                else None
            )

    (parser := etree.XMLParser(no_network=True)).resolvers.add(Beside())
    schema = etree.XMLSchema(etree.parse(SAMPLES / "schemat_FA(3)_v1-0E.xsd", parser))
    for _document, xml in every_kind:
        schema.assertValid(etree.fromstring(xml))


def test_an_invoice_is_filed_then_emailed_with_its_number_and_corrected(shop, ksef, staff):
    invoice = invoice_for(shop)
    correction = correct(invoice, [(Decimal(1), Decimal(90))], "Rabat", "k")
    assert shop.subjects() == []
    assert (retry(), retry()) == (["accepted", "waiting"], ["accepted", "accepted"])
    number, _session, xml = ksef.invoices[invoice.number]
    assert shop.invoices("ksef_number") == [(number,)]
    Customer.objects.update(name="Inna")
    assert shop.api.get(f"/invoices/{invoice.id}/xml").getvalue() == xml
    filing = Filing.unscoped.get(document=invoice)
    assert number.encode() in filing.receipt
    assert staff.get(f"/admin/invoices/filing/{filing.pk}/xml/").getvalue() == xml
    assert staff.get(f"/admin/invoices/filing/{filing.pk}/receipt/").getvalue() == bytes(filing.receipt)
    assert filing.link == f"https://qr.example.com/invoice/9990000066/{invoice.issued_on:%d-%m-%Y}/" + digest(
        xml
    ).translate({43: "-", 47: "_", 61: None})
    assert (
        number in PdfReader(io.BytesIO(shop.api.get(f"/invoices/{invoice.id}/pdf").getvalue())).pages[0].extract_text()
    )
    assert f"<NrKSeFFaKorygowanej>{number}<".encode() in ksef.invoices[correction.number][2]
    assert len(shop.subjects()) == 2
    payment = Payment.objects.create(
        day=invoice.issued_on, amount=Decimal("110.70"), title=f"zapl. 12 {number[:20]} {number[20:].lower()}"
    )
    assert matching.match(payment)
    assert shop.invoices("status") == [("paid",)]


@with_samples
def test_both_sides_follow_the_ministry_s_openapi_file(shop, ksef):
    invoice_for(shop)
    assert retry() == ["accepted"]
    api = json.loads((SAMPLES / "open-api.json").read_text())
    assert len({each[:2] for each in ksef.exchanges}) == 10
    for method, route, body, status, answer in ksef.exchanges:
        operation = api["paths"][route][method.lower()]
        for described, value in ((operation.get("requestBody"), body), (operation["responses"][str(status)], answer)):
            if isinstance(value, dict | list):
                jsonschema.Draft4Validator(
                    described["content"]["application/json"]["schema"] | {"components": api["components"]}
                ).validate(value)


def test_logging_in_with_a_certificate(shop, ksef, configure, tmp_path):
    (key, certificate), pem = self_signed(), serialization.Encoding.PEM
    ksef.trusted = certificate.public_bytes(pem)
    (tmp_path / "c").write_bytes(ksef.trusted)
    (tmp_path / "k").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.BestAvailableEncryption(b"tajne"))
    )
    configure(
        ksef=dataclasses.replace(
            ksef.config, token="", certificate=str(tmp_path / "c"), key=str(tmp_path / "k"), password="tajne"
        )
    )
    invoice_for(shop)
    assert retry() == ["accepted"]


@pytest.mark.parametrize("failing", ["/challenge", "/invoices", "{invoiceReferenceNumber}", "/upo"])
def test_an_outage_at_any_step_delays_no_package_and_files_once(shop, ksef, failing):
    ksef.fault = lambda route: route.endswith(failing) and 503
    shop.buy("sms-500")
    assert (retry(), shop.balance("package_units")) == (["waiting"], (500,))
    calls = len(ksef.exchanges)
    file_invoices()
    assert len(ksef.exchanges) == calls
    ksef.fault = lambda route: None
    assert retry() == ["accepted"]
    assert shop.invoices("ksef_number") == [each[:1] for each in ksef.invoices.values()]


def test_after_an_hour_the_customer_gets_the_invoice_and_staff_hear_why(shop, ksef, configure):
    configure(ksef=dataclasses.replace(ksef.config, token="wrong"))
    invoice = invoice_for(shop)
    Filing.unscoped.update(created_at=timezone.now() - timedelta(hours=2))
    assert retry() == retry() == ["waiting"]
    assert (len(shop.subjects()), len(mails("staff@example.com"))) == (1, 1)
    assert "Authentication failed" in Filing.unscoped.get().error
    assert (
        "OFFLINE"
        in PdfReader(io.BytesIO(shop.api.get(f"/invoices/{invoice.id}/pdf").getvalue())).pages[0].extract_text()
    )


@pytest.fixture
def offline_settings(tmp_path):
    (key, certificate), pem = self_signed(), serialization.Encoding.PEM
    (tmp_path / "c").write_bytes(certificate.public_bytes(pem))
    for name, each in (("k", key), ("other", self_signed()[0])):
        locked = serialization.BestAvailableEncryption(b"tajne")
        (tmp_path / name).write_bytes(each.private_bytes(pem, serialization.PrivateFormat.PKCS8, locked))
    return key.public_key(), {
        "PANEL_KSEF_URL": "http://127.0.0.1:1",
        "PANEL_KSEF_TOKEN": TOKEN,
        "PANEL_KSEF_OFFLINE_CERTIFICATE": str(tmp_path / "c"),
        "PANEL_KSEF_OFFLINE_KEY": str(tmp_path / "k"),
        "PANEL_KSEF_OFFLINE_PASSWORD": "tajne",
    }


def test_an_invoice_sent_during_an_outage_has_the_signed_code_and_is_filed_as_offline(
    shop, ksef, configure, offline_settings, monkeypatch
):
    def text_and_links():
        links, draw = [], pdf.qr_svg
        with monkeypatch.context() as patch:
            patch.setattr(pdf, "qr_svg", lambda link: links.append(link) or draw(link))
            file = shop.api.get(f"/invoices/{invoice.id}/pdf").getvalue()
        return PdfReader(io.BytesIO(file)).pages[0].extract_text(), [each for each in links if "://" in each]

    public_key, environment = offline_settings
    configure(ksef=dataclasses.replace(ksef.config, offline=load_config(environment).ksef.offline))
    invoice, ksef.fault = invoice_for(shop), lambda route: 503
    Filing.unscoped.update(created_at=timezone.now() - timedelta(hours=2))
    assert retry() == ["waiting"]
    text, (first, second) = text_and_links()
    signed, _, signature = second.removeprefix("https://").rpartition("/")
    assert signed == f"qr.example.com/certificate/Nip/9990000066/9990000066/0000000000000001/{first.split('/')[-1]}"
    sha256 = hashes.SHA256()
    public_key.verify(
        urlsafe_b64decode(signature + "=="), signed.encode(), padding.PSS(padding.MGF1(sha256), 32), sha256
    )
    assert "OFFLINE" in text and "CERTYFIKAT" in text
    ksef.fault = lambda route: None
    invoice_for(shop)
    assert retry() == ["accepted"] * 2
    assert [body["offlineMode"] for _, route, body, *_ in ksef.exchanges if route.endswith("/invoices")] == [
        True,
        False,
    ]
    text, links = text_and_links()
    assert (links, "CERTYFIKAT" in text) == ([first], False)


def test_an_offline_certificate_that_cannot_sign_stops_the_start(offline_settings, tmp_path):
    for name, value in (("CERTIFICATE", tmp_path), ("KEY", ""), ("KEY", tmp_path / "other"), ("PASSWORD", "")):
        with pytest.raises(SetupError, match=f"PANEL_KSEF_OFFLINE_{name}"):
            load_config(offline_settings[1] | {f"PANEL_KSEF_OFFLINE_{name}": str(value)})


def test_a_rejection_reaches_staff_who_can_send_it_again(shop, ksef, staff):
    invoice, ksef.verdict = invoice_for(shop), 550
    assert retry() == ["waiting"]
    ksef.verdict = 450
    assert retry() == ["rejected"]
    (mail,) = mails("staff@example.com")
    assert "Bo tak" in staff.get(re.search(r"/admin/\S+", mail.get_content())[0]).text
    ksef.verdict = None
    staff.post("/admin/invoices/document/", {"action": "file_in_ksef", "_selected_action": invoice.id})
    assert retry() == ["accepted"]


def test_another_invoice_under_the_same_number_is_no_success(shop, ksef):
    ksef.invoices[invoice_for(shop).number] = "9990000066-20260101-000000000001-AF", "s" * 36, b"<other/>"
    assert retry() == ["rejected"]


def test_demo_documents_stay_out_of_ksef_and_the_real_series(company, ksef):
    demo, real = company(), company()
    demo.customer.is_demo = True
    assert [invoice_for(who).number[::13] for who in (demo, real)] == ["X1", "F1"]
    assert Filing.unscoped.get().customer == real.customer
