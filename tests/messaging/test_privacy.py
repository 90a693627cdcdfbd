import io
import json
import re
import zipfile
from datetime import timedelta
from decimal import Decimal

import pytest
from django.apps import apps
from django.utils import timezone

from accounts.models import Operator
from accounts.tokens import create_token
from billing.invoices.issuing import issue
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from messaging.files.models import MediaFile
from messaging.privacy.tasks import apply_retention
from messaging.senders.models import PoolNumber
from panel import sql
from tests.cast import PHONE, Api, Courier, assert_books_add_up, browser_of, command, picture


def traces(*needles):
    """The tables in which any of them occurs."""
    pattern = "|".join(needles)
    tables = {model._meta.db_table for model in apps.get_models()}
    return {
        table
        for table in tables
        if sql.value(f"SELECT true FROM {table} found WHERE found::text ~* %s LIMIT 1", [pattern])
    }


@pytest.fixture
def firm(company, clock):
    clock("2027-01-10 10:00")
    firm = company("abonament-2000")
    PoolNumber.objects.create(number="+48100000001")
    firm.api.post("/inbound-rules", action="email", target="biuro@example.com")
    firm.api.post("/inbound-rules", action="reply", target="Dziekujemy")
    firm.load(
        "Telefon;Imię;E-mail;Data urodzenia\n500600700;Zenobia;zen@example.com;kiedyś\n600100200;Jan;;1990-01-01",
        group="Klienci",
    )
    firm.api.post("/sends", groups=["Klienci"], text="Hej {{first_name}}")
    firm.send(["500 600 700", "500-600-700"], "Wynik badania")
    firm.send(type="mms", text="", files=[file := firm.upload(picture(1))["id"]])
    firm.api.delete(f"/files/{file}")
    Courier().deliver_all()
    Courier().hear(PHONE, "+48100000001", "Stop, tu Zenobia")
    Courier().hear(PHONE, "+48100000001", "Halo")
    Courier().deliver_all()
    return firm


def totals(firm):
    (id,) = firm.invoices("id")[0]
    itemised = firm.api.get(f"/invoices/{id}/itemised").getvalue().decode().splitlines()
    assert_books_add_up()
    return (
        firm.invoices(),
        firm.api.get("/reports", since="2027-01-01", until="2027-02-01").json()["totals"],
        [row.rpartition(";")[2] for row in itemised],
    )


def test_texts_then_numbers_are_forgotten_and_no_total_changes(firm, clock, monkeypatch):
    monkeypatch.setattr("messaging.privacy.retention.SENDS_AT_ONCE", 2)
    Operator.objects.update(text_days=30, traffic_days=90)
    waiting = firm.send(["600100200"], "Za rok", send_at=timezone.now() + timedelta(days=365))
    clock("2027-02-08 10:00")
    command("close_period", "2027-01")
    before = totals(firm)
    apply_retention()
    assert traces("Wynik badania") == {"sends_send"}
    clock("2027-02-10 10:00")
    apply_retention()
    assert traces("Wynik badania", "Zenobia", "Halo") == {"contacts_contact", "imports_faultyrow"}
    assert (PHONE,) in firm.listed("/messages", "to")
    assert not MediaFile.unscoped.exists()
    clock("2027-04-12 10:00")
    apply_retention()
    assert traces("500.?600.?700") == {"contacts_contact", "imports_faultyrow", "optouts_optout"}
    assert firm.listed("/messages", "to", "text", send=waiting.id) == [("+48600100200", "Za rok")]
    assert totals(firm)[1:] == before[1:]
    assert firm.invoices("number", "gross") == [(each["number"], each["gross"]) for each in before[0]]
    assert [
        firm.browser.get(page).status_code for page in ("/", "/messages/", "/inbox/", f"/sends/{waiting.id - 1}/")
    ] == [200] * 4


def test_an_erased_person_leaves_only_their_opt_out_and_it_holds(firm, company, clock):
    other, later = company(), timezone.now() + timedelta(days=60)
    other.send()
    firm.api.post("/webhooks", url="https://shop.invalid/", topics=["message.status"])
    firm.api.post("/sends", to=["zen@example.com"], type="email", subject="Zenobia", text="a")
    firm.api.post("/sends", to=["(+48) 500 600 700", "600100200"], text="a", send_at=later)
    firm.api.post("/schedules", send={"to": ["500 600 700", "600100200"], "text": "a"}, repeat="daily", time="12:00")
    clock("2027-02-01 10:00")
    command("close_period", "2027-01")
    before = totals(firm)
    found = firm.api.post("/people/find", address="ZEN@example.com").json()
    assert (found["groups"], found["sent"][0]["text"], len(found["received"])) == (["Klienci"], "Hej Zenobia", 2)
    assert "Zenobia" in firm.browser.post("/privacy/", {"address": "500 600 700"}).text
    assert firm.browser.post("/privacy/", {"address": "500 600 700", "erase": ""}).url == "/privacy/"
    assert other.listed("/messages", "to") == [(PHONE,)]
    other.api.post("/people/erase", address=PHONE)
    assert traces("500.?600.?700", "Zenobia", "zen@", "Wynik badania") == {"optouts_optout"}
    assert totals(firm) == before
    assert firm.contacts("first_name") == [("Jan",)]
    firm.load("Telefon\n500600700")
    assert firm.api.post("/sends", to=[PHONE], text="a").json()["rejected"][0]["code"] == "opted_out"


def test_erasing_waits_for_a_message_that_is_leaving(shop):
    shop.send()
    Courier().claim()
    assert shop.api.post("/people/erase", address=PHONE, opt_out=True).json()["code"] == "busy"
    assert (shop.statuses(), shop.listed("/opt-outs", "phone")) == (["queued"], [])


def test_the_export_has_everything_but_secrets_and_needs_every_reading_scope(firm):
    firm.api.post("/webhooks", url="https://shop.invalid/", topics=[])
    invoice = issue(firm.customer, Document.Kind.VAT, "k", [InvoiceLine.of("a", Decimal(1))], timezone.localdate())
    archive = zipfile.ZipFile(io.BytesIO(firm.api.get("/export").getvalue()))
    rows = {
        name[5:-6]: list(map(json.loads, archive.read(name).splitlines()))
        for name in archive.namelist()
        if name.startswith("data/")
    }
    assert [
        len(rows[name]) for name in ("contacts_contact", "sends_message", "inbox_inboundmessage", "accounts_user")
    ] == [2, 4, 2, 1]
    assert not re.search("digest|secret|password", str(rows))
    assert archive.read(f"documents/{invoice.number.replace('/', '-')}.pdf").startswith(b"%PDF")
    assert picture(1) in map(archive.read, archive.namelist())
    assert Api(create_token(firm.customer, "t", ["manage", "read", "contacts"])).get("/export").status_code == 403
    assert browser_of(firm.colleague("sender").user).get("/privacy/export/").status_code == 403
