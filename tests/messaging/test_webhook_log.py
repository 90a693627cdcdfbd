import html

from django.db.models import Q

from accounts.models import AuditEvent
from accounts.webhooks.events import emit, endpoint_for_reports
from accounts.webhooks.models import Delivery, Topic
from panel.redaction import without_credentials, without_credentials_in

ADDRESS = "https://login:tajne@example.invalid/sms?key=tajne"


def test_a_gateway_s_request_is_shown_in_the_vendor_s_form(shop):
    endpoint_id = endpoint_for_reports(shop.customer, "https://example.invalid/?id=#SMSID#&stan=#STAN#", "serwersms")
    emit(shop.customer.id, Topic.STATUS, [{}, {"id": 7, "status": "delivered", "reason": ""}], Q(id=endpoint_id))
    Delivery.unscoped.update(result="HTTP 404", cause="status")
    page = html.unescape(shop.browser.get(f"/webhooks/{endpoint_id}/").text)
    assert "GET https://example.invalid/?id=7&stan=delivered" in page
    assert page.count("The request that we will send") == 1  # The empty event cannot be made into one.
    assert "HTTP 404. Your server did not accept the request." in page


def test_the_audit_log_keeps_no_credentials_of_a_webhook_but_its_owner_sees_them(shop):
    added = shop.api.post("/webhooks", url=ADDRESS, topics=[Topic.STATUS]).json()
    assert ADDRESS in shop.browser.get("/webhooks/").text
    shop.api.delete(f"/webhooks/{added['id']}")
    audited = AuditEvent.objects.filter(subject__contains="example.invalid").order_by("id")
    assert list(audited.values_list("action", "subject")) == [
        (AuditEvent.Action.ADDED, "https://example.invalid/sms"),
        (AuditEvent.Action.DELETED, "https://example.invalid/sms"),
    ]


def test_the_database_hides_the_same_part_of_an_address_as_the_page(db):
    for subject in (ADDRESS, f"od {ADDRESS} do HTTP://a@b@example.invalid/x@y?z", "ala@example.com?"):
        AuditEvent.objects.create(action=AuditEvent.Action.ADDED, subject=subject)
    for subject, hidden in AuditEvent.objects.values_list("subject", without_credentials_in("subject")):
        assert hidden == without_credentials(subject)


def test_staff_cannot_search_the_audit_log_for_credentials_that_an_earlier_version_recorded(staff):
    AuditEvent.objects.create(action=AuditEvent.Action.ADDED, subject=ADDRESS)
    found = {word: staff.get("/admin/accounts/auditevent/", {"q": word}).text for word in ("invalid/sms", "tajne")}
    assert "https://example.invalid/sms" in found["invalid/sms"]
    assert "https://example.invalid/sms" not in found["tajne"]
