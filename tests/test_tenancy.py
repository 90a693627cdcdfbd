"""Walks every URL as another customer. A new route fails here until it is put in one of the lists."""

import io
import re
import zipfile
from datetime import timedelta

import pytest
from django.apps import apps
from django.test import Client
from django.urls import reverse
from django.utils import timezone
from pypdf import PdfReader

from accounts.models import ApiToken, Attachment, Customer, Invitation
from accounts.tenancy import CustomerOwned, UnscopedQuery
from accounts.webhooks.models import Delivery, Endpoint
from billing.claims.models import Complaint
from billing.contracts.models import ContractCopy
from billing.invoices.models import Document
from billing.ledger import postings
from billing.ledger.models import Entry
from billing.packages.models import Order
from billing.partners.models import Referral
from messaging.carriers.simulator.models import PhoneMessage
from messaging.contacts.imports.models import Import
from messaging.contacts.models import Contact, Field, Group
from messaging.files.models import MediaFile
from messaging.gateways.models import DirectAccount, MailGate
from messaging.inbox.models import Conversation, Reaction, Rental, ServiceNumber
from messaging.optouts.models import OptOut
from messaging.schedules.models import Schedule
from messaging.senders.models import Sender
from messaging.sends.models import Send, TextTemplate
from panel import sql
from tests.cast import Courier, complain, pdf
from tests.routes import routes
from tests.sweeps.tables import undone

SECRET = "Sekret"
SECRET_PHONE = "+48511222333"

# Routes that name one object: the key of the victim's object in `victim`.
OBJECT_ROUTES = {
    "send": "send",
    "cancel-send": "send",
    "resume-send": "send",
    "api-send": "send",
    "sender-proof": "sender",
    "remove-sender": "sender",
    "change-role": "member",
    "remove-member": "member",
    **dict.fromkeys(("withdraw-invitation", "resend-invitation"), "invitation"),
    "revoke-token": "token",
    "attachment": "attachment",
    **dict.fromkeys(("complaint", "complaint-documents"), "complaint"),
    "switch-customer": "customer",
    **dict.fromkeys(("file", "remove-file", "api-file", "api-file-content"), "file"),
    **dict.fromkeys(("conversation", "api-read", "api-answer"), "conversation"),
    **dict.fromkeys(("give-up-rental", "api-rental"), "rental"),
    **dict.fromkeys(("remove-inbound-rule", "api-reaction"), "reaction"),
    **dict.fromkeys(("webhook", "remove-webhook", "api-webhook"), "endpoint"),
    **dict.fromkeys(("replay-delivery", "api-replay"), "delivery"),
    "api-smpp-account": "direct",
    "api-mail-gate": "gate",
    **dict.fromkeys(("edit-send", "send-again", "pause-send", "spread-send", "export-send"), "send"),
    **dict.fromkeys(
        ("api-pause", "api-resume", "api-spread", "api-again", "api-send-report", "api-send-export"), "send"
    ),
    **dict.fromkeys(
        (
            "invoice",
            "invoice-pdf",
            "itemised-invoice",
            "api-invoice",
            "api-invoice-pdf",
            "invoice-xml",
            "api-invoice-xml",
            "api-itemised",
        ),
        "document",
    ),
    **dict.fromkeys(("stop-order", "api-order"), "order"),
    **dict.fromkeys(("contact", "remove-contact", "api-contact"), "contact"),
    **dict.fromkeys(("group", "remove-group", "api-group"), "group"),
    **dict.fromkeys(("field", "remove-field", "api-field"), "field"),
    **dict.fromkeys(("import", "import-faults", "api-import", "api-import-faults"), "import"),
    **dict.fromkeys(("remove-opt-out", "api-opt-out"), "opt-out"),
    **dict.fromkeys(("template", "remove-template", "api-template"), "template"),
    **dict.fromkeys(
        ("edit-schedule", "pause-schedule", "resume-schedule", "remove-schedule", "api-schedule"), "schedule"
    ),
}
# Routes that show or change the asker's own data.
OWN_ROUTES = {
    *("dashboard", "composer", "preview", "sends", "history", "preferences", "senders", "simulator"),
    *("balance", "prices", "members", "tokens", "profile", "resume-held", "cancel-held"),
    *("api-sends", "api-quote", "api-messages", "api-balance", "api-trial", "api-templates", "api-schedules"),
    *("contacts", "new-contact", "contacts-bulk", "export-contacts", "fields", "groups", "imports"),
    *("opt-outs", "export-opt-outs", "templates", "calendar", "reports", "export-report"),
    *("api-contacts", "api-contacts-bulk", "api-contacts-export", "api-groups", "api-fields", "api-imports"),
    *("packages", "order", "invoices", "itemised-month", "refund"),
    *("api-packages", "api-orders", "api-invoices", "api-upcoming"),
    *("company", "contract", "contract-pdf", "contract-signed", "contract-documents", "change-plan", "api-contract"),
    *(f"contract-{name}" for name in ("notice", "withdrawal", "objection", "warning", "leaving")),
    *("activity", "export-history", "cancel-contract-order"),
    *("complaints", "new-complaint", "claim-refunds", "help"),
    *("api-opt-outs", "api-report", "api-report-export"),
    *("files", "inbox", "inbound-numbers", "inbound-rules", "partner", "webhooks", "smpp-accounts", "mail-gates"),
    *("api-files", "api-inbox", "api-conversations", "api-numbers", "api-rentals", "api-reactions", "api-commissions"),
    *("privacy", "export-everything", "api-find-person", "api-erase-person", "api-export"),
    *("api-partner", "api-webhooks", "api-deliveries", "api-smpp-accounts", "api-mail-gates"),
}
# Routes that hold no customer's data, or whose address is itself the secret.
OPEN_ROUTES = {
    "api-schema",
    "api-docs",
    "favicon",
    "set_language",
    "invitation",
    "unsubscribe",
    "pricing",
    "register",
    "status",
    "help-topic",
    "metrics",
    "logo",
    "carrier-callback",
    "public-text",
    "public-file",
    "referral",
}


# Other vendors' APIs. Their own tests try them as another customer.
GATEWAYS = {"serwersms", "smsapi", "mm7"}


OWNED = [model for model in apps.get_models() if issubclass(model, CustomerOwned)]


def everything(customer=None):
    """Every row that the customer owns, or that any customer does, as text beside its table's name."""
    tables = sorted({model._meta.db_table for model in OWNED})
    owner = f"WHERE customer_id = {customer.id}" if customer else ""
    return sorted(
        sql.rows(" UNION ALL ".join(f"SELECT '{each}', own::text FROM {each} own {owner}" for each in tables))
    )


@pytest.fixture
def victim(company):
    who = company(sender=SECRET)
    customer = who.customer
    Customer.objects.filter(id=customer.id).update(name=SECRET)
    ContractCopy.objects.of(customer).delete()  # It is made again, with the new name.
    who.browser.post("/users/", {"email": f"{SECRET}@example.com", "role": "viewer"})
    ApiToken.objects.of(customer).update(name=SECRET)
    PhoneMessage.objects.create(customer=customer, phone=SECRET_PHONE, text=SECRET, flash=False, parts=1)
    postings.adjust(customer.id, 1, Entry.Kind.ADJUSTMENT, "key", SECRET)
    who.send([SECRET_PHONE], SECRET, sender=SECRET)
    Courier().deliver_all()
    send = who.send([SECRET_PHONE], SECRET, sender=SECRET, send_at=timezone.now() + timedelta(minutes=1))
    Send.unscoped.filter(id=send.id).update(status="held", hold="funds")
    who.load(f"Telefon;Imię;{SECRET}\n{SECRET_PHONE};{SECRET};x\n1;{SECRET};x", f"{SECRET}.csv", group=SECRET)
    who.api.post("/templates", name=SECRET, text=SECRET)
    who.api.post("/schedules", send={"groups": [SECRET], "text": SECRET}, repeat="daily", time="23:59")
    who.api.post("/opt-outs", phone=SECRET_PHONE)
    who.buy("sms-500")
    who.order("sms-500")
    complain(who, service=SECRET, uploads=pdf(SECRET))
    who.api.post("/webhooks", url=f"https://{SECRET}.invalid/", topics=["opt_out.created"])
    who.api.post("/opt-outs", phone="+48511222334")
    who.upload(SECRET.encode(), f"{SECRET}.txt")
    ServiceNumber.objects.create(number="+48100000010", kind="shared")
    who.api.post("/rentals", number="+48100000010", keyword=SECRET)
    who.api.post("/inbound-rules", action="email", target=f"{SECRET}@example.com")
    Courier().hear(SECRET_PHONE, "+48100000010", SECRET)
    token = ApiToken.objects.of(customer).get()
    MailGate.objects.create(customer=customer, token=token)
    DirectAccount.objects.create(
        customer=customer, token=token, smpp_endpoint=Endpoint.objects.create(customer=customer)
    )
    Referral.objects.create(customer=customer, referred=customer)
    owned = {
        "file": MediaFile,
        "conversation": Conversation,
        "rental": Rental,
        "reaction": Reaction,
        "endpoint": Endpoint,
        "delivery": Delivery,
        "direct": DirectAccount,
        "gate": MailGate,
        "document": Document,
        "attachment": Attachment,
        "complaint": Complaint,
        "order": Order,
        "contact": Contact,
        "group": Group,
        "field": Field,
        "import": Import,
        "opt-out": OptOut,
    }
    return {
        **{
            name: model.unscoped.filter(**{"kind": "vat"} if model is Document else {}).earliest("id")
            for name, model in (owned | {"template": TextTemplate, "schedule": Schedule}).items()
        },
        "company": who,
        "customer": customer,
        "send": send,
        "sender": Sender.objects.create(customer=customer, name=f"{SECRET}2", status="proof_needed"),
        "member": who.colleague("viewer"),
        "invitation": Invitation.unscoped.get(),
        "token": ApiToken.objects.of(customer).get(),
    }


def client_for(who, name):
    return who.api.client if name.startswith("api-") else who.browser


def leaks(response):
    body = response.getvalue()
    if body.startswith(b"PK"):
        body = b"".join(map((archive := zipfile.ZipFile(io.BytesIO(body))).read, archive.namelist()))
    text = (
        PdfReader(io.BytesIO(body)).pages[0].extract_text()
        if body.startswith(b"%PDF")
        else body.decode(errors="replace")
    )
    return bool(re.search(rf"{SECRET}|511 ?222 ?333|PF/", text, re.IGNORECASE))


def test_every_route_is_covered():
    ours = {each.name for path, each in routes() if not path.startswith(("admin/", "accounts/"))}
    assert ours == OBJECT_ROUTES.keys() | OWN_ROUTES | OPEN_ROUTES | GATEWAYS
    assert all(
        each.callback.__module__.startswith("allauth.") for path, each in routes() if path.startswith("accounts/")
    )


def test_another_customer_s_object_is_a_404(victim, company, subtests):
    outsider = company()
    outsider.api.get("/balance")  # Its first use is noted on the token.
    outsider.browser.get("/")
    before = everything()
    for name, key in OBJECT_ROUTES.items():
        with subtests.test(name), undone():
            client, url = client_for(outsider, name), reverse(name, args=[victim[key].id])
            answers = [client.get(url), client.post(url, {"role": "owner"}), client.patch(url), client.delete(url)]
            assert {each.status_code for each in answers} - {405} == {404}
            assert not any(map(leaks, answers))
            assert everything() == before
            # The address is a real one: its owner gets through.
            owner = client_for(victim["company"], name)
            assert any(method(url).status_code not in (404, 405) for method in (owner.get, owner.post, owner.delete))


def test_a_page_shows_nothing_of_another_customer(victim, company, subtests):
    outsider, before = company(), everything(victim["customer"])
    assert outsider.browser.get("/").status_code == 200
    hints = {name: victim[name].id for name in ("send", "customer", "group", "rental")}
    hints |= {
        "groups": hints["group"],
        "target": hints["group"],
        "again_of": hints["send"],
        "ids": [victim["contact"].id],
    }
    posted = hints | {"action": "delete", "type": "eco", "text": "{{first_name}}", "key": "a" * 32}
    posted |= {"address": SECRET_PHONE[:-1] + "4", "erase": ""}
    for name in sorted(OWN_ROUTES):
        with subtests.test(name), undone():
            client, url = client_for(outsider, name), reverse(name)
            as_json = client.post(url, {"action": "delete", "ids": hints["ids"]}, content_type="application/json")
            for response in (client.get(url), client.get(url, hints), client.post(url, posted), as_json):
                assert response.status_code < 500
                assert "/login/" not in response.get("Location", "")
                assert not leaks(response)
            assert everything(victim["customer"]) == before


@pytest.mark.parametrize(
    "name",
    [
        "dashboard",
        "invoices",
        "itemised-month",
        "contacts",
        "export-contacts",
        "export-report",
        "calendar",
        "opt-outs",
        "sends",
        "history",
        "export-history",
        "senders",
        "simulator",
        "api-sends",
        "api-messages",
        "inbox",
        "api-inbox",
        "files",
        "webhooks",
        "partner",
        "contract-pdf",
        "api-export",
    ],
)
def test_the_walk_would_notice_a_leak(victim, name):
    assert leaks(client_for(victim["company"], name).get(reverse(name)))


def test_a_stranger_is_asked_to_log_in(victim):
    for name in OBJECT_ROUTES.keys() | OWN_ROUTES:
        url = reverse(name, args=[victim[OBJECT_ROUTES[name]].id] if name in OBJECT_ROUTES else [])
        for response in (Client().get(url), Client().post(url)):
            assert response.status_code in (401, 405) or response.url.startswith("/accounts/login/"), name


def test_no_admin_page_opens_to_a_customer(shop):
    paths = [path for path, _ in routes() if path.startswith("admin/") and "(?P" not in path]
    assert len(paths) > 100
    for path in paths:
        assert shop.browser.get("/" + re.sub(r"<[^>]+>", "1", path), follow=True).status_code == 403, path


def test_a_forgotten_filter_fails_loudly(db):
    for model in OWNED:
        with pytest.raises(UnscopedQuery):
            model.objects.all()
