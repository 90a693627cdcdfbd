from accounts.models import ApiToken, AuditEvent
from messaging.sends.models import Send
from tests.browsing import open_form
from tests.cast import browser_of


def activity(shop, **query):
    entries = shop.browser.get("/users/activity/", query).context["entries"]
    return [(entry.who, entry.action, entry.subject) for entry in entries[::-1]]


def test_owners_see_what_colleagues_did_in_their_own_account(shop, company):
    sender, other = shop.colleague("sender").user, company()
    browser = browser_of(sender)
    shop.api.post("/contacts", phone="500600700")
    browser.get("/contacts/export/").getvalue()
    shop.browser.post("/users/", {"email": "ewa@example.com", "role": "viewer"})
    other.browser.post("/tokens/", {"name": "Theirs", "scopes": "send"})
    exported = (sender.email, "Exported data", "Contacts: 1")
    assert activity(shop)[1:] == [exported, (shop.owner.email, "Invited a user", "ewa@example.com (Viewer)")]
    assert activity(shop, who=sender.email.upper()) == [exported]
    assert activity(shop, who="\0") == []

    open_form(browser, "/send/", "text").send(to="500600700", text="Tajna tresc", type="eco")
    browser.post(f"/groups/{shop.api.post('/groups', name='VIP').json()['id']}/remove/")
    assert activity(shop)[-2:] == [
        (sender.email, "Ordered a send", str(Send.unscoped.get())),
        (sender.email, "Deleted a record", "Groups: VIP"),
    ]
    assert browser.get("/users/activity/").status_code == 403


def test_owners_see_neither_staff_s_work_nor_who_they_are(shop, staff):
    token = ApiToken.unscoped.get()
    open_form(staff, f"/admin/accounts/customer/{shop.customer.id}/change/", "nip").send(regon="123456785")
    staff.post("/admin/accounts/apitoken/", {"action": "revoke", "_selected_action": token.id})
    assert AuditEvent.objects.filter(customer=shop.customer, action="changed").count() == 2
    assert activity(shop) == [
        ("Our staff", "Created an API token", str(token)),
        ("Our staff", "Revoked an API token", str(token)),
    ]
    assert "127.0.0.1" not in shop.browser.get("/users/activity/").text
    assert activity(shop, who="staff") == []
