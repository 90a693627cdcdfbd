import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.models import AuditEvent
from messaging.senders.models import Sender
from tests.browsing import form_with, open_form
from tests.cast import PHONE, browser_of, mails


def ask(shop, name):
    shop.browser.post("/senders/", {"name": name})
    return Sender.unscoped.latest("id")


def test_a_sender_works_once_staff_approve_it(shop, staff):
    sender = ask(shop, "Piekarnia")
    assert shop.api.post("/sends", to=[PHONE], text="Hi", sender="Piekarnia").status_code == 422
    staff.post("/admin/senders/sender/", {"action": "approve", "_selected_action": sender.id})
    assert shop.api.post("/sends", to=[PHONE], text="Hi", sender="Piekarnia").status_code == 202
    assert mails(shop.owner.email)[0]["Subject"] == "Nadawca Piekarnia: zatwierdzona"
    assert AuditEvent.objects.filter(actor="staff@example.com", customer=shop.customer, details="Approved").exists()


def test_the_same_name_is_not_listed_twice(shop):
    assert "on the list already" in shop.browser.post("/senders/", {"name": "SKLEP"}).text


def test_a_look_alike_needs_proof_which_only_staff_can_download(shop, staff):
    sender = ask(shop, "P0licja")
    assert sender.status == "proof_needed"
    shop.browser.post(f"/senders/{sender.id}/proof/", {"proof": SimpleUploadedFile("zgoda.html", b"%PDF-1.7 x")})
    sender.refresh_from_db()
    assert (sender.status, sender.proof.name) == ("pending", "zgoda.pdf")
    url = f"/admin/accounts/attachment/{sender.proof_id}/change/"
    assert b"".join(staff.get(url).streaming_content) == b"%PDF-1.7 x"
    assert browser_of(shop.owner).get(url).status_code == 302


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"<html>", "not a PDF"), (b"", "empty"), (b"%PDF-" + bytes(10 * 2**20), "at most 10 MB")],
    ids=range(3),
)
def test_a_bad_document_is_refused(shop, content, message):
    sender = ask(shop, "Orange")
    assert (
        message
        in shop.browser.post(f"/senders/{sender.id}/proof/", {"proof": SimpleUploadedFile("a.pdf", content)}).text
    )
    sender.refresh_from_db()
    assert (sender.status, sender.proof) == ("proof_needed", None)


def test_a_rejected_sender_cannot_be_reopened_with_proof(shop):
    sender = Sender.objects.create(customer=shop.customer, name="Zly", status="rejected")
    assert "not waiting for proof" in shop.browser.post(f"/senders/{sender.id}/proof/", {"justification": "x"}).text


def test_rejecting_needs_a_reason_which_the_customer_is_told(shop, staff):
    sender = ask(shop, "Piekarnia")
    page = staff.post("/admin/senders/sender/", {"action": "reject", "_selected_action": sender.id, "index": 0})
    assert f"Piekarnia ({shop.customer})" in page.text
    page = form_with(page, "staff_note").send()
    by_form = open_form(staff, f"/admin/senders/sender/{sender.id}/change/", "status").send(status="rejected")
    assert "Tell the customer why" in by_form.text
    assert Sender.unscoped.get(id=sender.id).status == "pending"
    form_with(page, "staff_note").send(staff_note="To cudzy znak.")
    assert Sender.unscoped.get(id=sender.id).status == "rejected"
    staff.post("/admin/senders/sender/", {"action": "approve", "_selected_action": sender.id})
    assert ["To cudzy znak." in mail.get_body().get_content() for mail in mails(shop.owner.email)] == [True, False]
