import io
import re

import pytest
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from django.db import IntegrityError, transaction
from django.test import Client
from pypdf import PdfReader

from accounts.models import AuditEvent, Customer, Operator
from messaging.carriers.models import Link, Route
from messaging.demo.history import add_demo
from messaging.dispatch import leases
from messaging.senders.models import PoolNumber
from panel import sql
from panel.models import Revision
from tests.cast import PHONE, Api, assert_books_add_up, command, pdf, picture
from tests.installation.running import Installation


def undone(staff):
    return [step.title for step in staff.get("/admin/going-live/").context["steps"] if not step.is_done]


def test_the_demo_has_a_history_and_goes_without_a_trace(shop, staff, configure):
    configure(demo=True)
    command("load_messaging", "--apply-settings")
    shop.buy("sms-500")
    shop.send()

    def counts():
        return {
            model: model._base_manager.count()
            for model in apps.get_models(include_auto_created=True)
            if model not in (AuditEvent, Revision, PoolNumber)
        }

    before = counts()
    for business, new in add_demo(Operator.get()):
        api = Api(new.token)
        assert len(api.get("/reports").json()["days"]) > 8, business
        assert {each["status"] for each in api.get("/invoices").json()["results"][:3]} == {"paid"}
        assert api.get("/contract").json()["status"] == "active"
    assert shop.statuses() == ["queued"]
    assert_books_add_up()
    assert staff.post("/admin/going-live/demo/").status_code == 302
    assert counts() == before
    assert_books_add_up()
    command("load_messaging", "--apply-settings")
    assert (PoolNumber.objects.count(), Operator.get().nip) == (0, "")
    with pytest.raises(IntegrityError), transaction.atomic():
        sql.rows("DELETE FROM ledger_entry")


def test_a_real_customer_marked_as_demo_is_not_removed(shop):
    shop.buy("sms-500")
    Customer.objects.update(is_demo=True)
    with pytest.raises(CommandError, match="real document"):
        command("remove_demo")


def test_the_checklist_follows_the_set_up_and_the_logo_shows(shop, staff, configure):
    assert len(undone(staff)) == 9
    details = {
        "name": "Sieć",
        "nip": "9990000072",
        "address": "Łódź",
        "bank_account": "61 1090 1014 0000 0712 1981 2874",
        "brand": "Mój <SMS>",
    }
    assert "Give a PNG" in staff.post("/admin/accounts/operator/1/change/", details | {"new_logo": pdf()}).text
    staff.post("/admin/accounts/operator/1/change/", details | {"new_logo": SimpleUploadedFile("l.png", picture(1))})
    configure(
        url="https://sms.example.com", proxies=1, email_url="smtp://mail", email_from="sms@example.com", ksef=True
    )
    Route.objects.create(link=(link := Link.objects.create(name="SMSAPI", protocol="smsapi")))
    leases.renew(leases.take(link), True, True, "")
    assert undone(staff) == ["Staff logins"]
    page = Client().get("/accounts/login/").text
    assert "Mój &lt;SMS&gt;</title>" in page
    assert Client().get(re.search('class="logo" src="(.*?)"', page)[1]).content.startswith(b"\x89PNG")
    document = shop.api.get(f"/invoices/{shop.order('sms-500')['proforma']['id']}/pdf")
    assert len(PdfReader(io.BytesIO(document.getvalue())).pages[0].images) == 1


def test_a_link_s_test_button_says_what_happened(staff, carrier):
    smsc = carrier()

    def pressed(**fields):
        return staff.post(f"/admin/carriers/link/{smsc.link.id}/test/", fields, follow=True).text

    assert "The link works" in pressed(phone="500 600 700", sender="Siec")
    assert [(each.source, each.destination, each.data) for each in smsc.submits] == [("Siec", PHONE[1:], b"Test")]
    smsc.on_submit = lambda submit: submit.answer(status=0x0A)
    assert "0x0A" in pressed(phone=PHONE)
    smsc.bind_status = 0x0E
    assert "invalid password" in pressed()


def test_a_carrier_s_password_is_encrypted_at_rest(presets):
    link = Link(name="Plus")
    link.password = "tajne123"
    link.save()
    assert "tajne123" not in sql.value("SELECT string_agg(link::text, '') FROM carriers_link link")


def test_the_deployment_check_is_clean_behind_https():
    with Installation(PANEL_URL="https://sms.example.com", PANEL_PROXIES="1") as product:
        assert (
            product.manage("check", "--deploy", "--fail-level", "WARNING")
            == "System check identified no issues (0 silenced).\n"
        )
