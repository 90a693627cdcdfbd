"""Calls every route of the SMSAPI and SerwerSMS gateways, as the owner of some data and as another customer.

A new route fails here until it has a row. tests/gateways/ has the vendors' own clients and the routes' options.
"""

import base64
import contextlib
import io
import json
import re
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import pytest
from django.db import transaction
from django.utils import timezone
from pypdf import PdfReader

from accounts.webhooks.models import Endpoint
from billing.invoices.models import Document
from billing.offers.models import Destination, Price
from messaging.contacts.models import Contact, Field, Group, Member
from messaging.files.models import MediaFile
from messaging.gateways.models import OneTimeCode
from messaging.gateways.serwersms import gateway as serwersms
from messaging.gateways.smsapi import gateway as smsapi
from messaging.inbox.models import ServiceNumber
from messaging.optouts.models import OptOut
from messaging.preferences.models import Preferences
from messaging.senders.models import Sender
from messaging.sends.models import Message, TextTemplate
from tests.cast import Company, Courier, json_of, picture

ANNA = "+48500600700"  # A contact in the group Klienci.
JAN = "+48500600701"  # A contact in no group.
OPTED_OUT = "+48500600702"
NEW = "+48601100200"
INBOUND_NUMBER = "+48100000010"
HOOK = "https://sklep.invalid/raporty"
NEW_HOOK = "https://sklep.invalid/nowe"

DELIVERED = ("full", ANNA, "Paczka czeka", "delivered")
SCHEDULED = ("eco", JAN, "Do jutra", "scheduled")
CODE = ("eco", ANNA, "Kod: 000000", "queued")

# What the owner has before each call, in the form that `stored` gives.
AT_FIRST = {
    "contacts": [(ANNA, "Anna"), (JAN, "Jan")],
    "groups": ["Klienci"],
    "members": [("Klienci", ANNA)],
    "fields": ["punkty"],
    "opt_outs": [OPTED_OUT],
    "templates": [("Powitanie", "Witaj")],
    "senders": ["Sklep"],
    "default_sender": [],
    "callbacks": [(HOOK, True), (HOOK, False)],
    "files": ["logo.png"],
    "codes": [ANNA],
    "messages": [DELIVERED, SCHEDULED, CODE],
}
# None of these may be in an answer to another customer, unless that customer gave it.
OWNER_S_WORDS = re.compile(r"Anna|Jan\b|Klienci|punkty|Witaj|Paczka|KAWA|logo|raporty|PF/|50060070\d")


class Row(NamedTuple):
    """One call. In its texts, a name in braces stands for one of the owner's objects: see the fixture `names`."""

    call: str
    given: dict = {}
    answer: object = None  # Of a dictionary, only the members named here are compared.
    changes: dict = {}  # What differs from AT_FIRST afterwards.
    status: int = 200


def added(**rows):
    return {name: [*AT_FIRST[name], row] for name, row in rows.items()}


def collection(*rows):
    return {"size": len(rows), "collection": list(rows)}


def items(*rows):
    return {"items": list(rows)}


def sent(points, number=NEW):
    return {"count": 1, "list": [{"number": number[1:], "points": points, "status": "QUEUE"}]}


WITHOUT_ANNA = {"contacts": [(JAN, "Jan")], "members": []}
ANNA_RENAMED = {"contacts": [(ANNA, "Ania"), (JAN, "Jan")]}
GROUP_RENAMED = {"groups": ["Stali"], "members": [("Stali", ANNA)]}
CANCELLED = {"messages": [DELIVERED, ("eco", JAN, "Do jutra", "cancelled"), CODE]}
KLIENCI = {"id": "{group}", "name": "Klienci", "contacts_count": 1}

SMSAPI = [
    Row("POST sms.do", {"to": NEW, "message": "Hej"}, sent(0.16), added(messages=("eco", NEW, "Hej", "queued"))),
    Row(
        "POST sms.do",
        {"group": "{group_name}", "message": "Hej"},
        sent(0.16, ANNA),
        added(messages=("eco", ANNA, "Hej", "queued")),
    ),
    Row(
        "POST sms.do",
        {"to": NEW, "template": "{template_name}"},
        sent(0.16),
        added(messages=("eco", NEW, "Witaj", "queued")),
    ),
    Row(
        "POST sms.do",
        {"to": NEW, "message": "Hej", "from": "{sender}"},
        sent(0.16),
        added(messages=("full", NEW, "Hej", "queued")),
    ),
    Row("POST sms.do", {"status": "{delivered}"}, {"list": [{"id": "{delivered}", "status": "DELIVERED"}]}),
    Row("POST sms.do", {"sch_del": "{scheduled}"}, {"count": 1, "list": [{"id": "{scheduled}"}]}, CANCELLED),
    Row(
        "POST mms.do",
        {"to": NEW, "subject": "Oferta", "smil": '<smil><img src="{site}/logo.png"/></smil>'},
        sent(0.3),
        added(messages=("mms", NEW, "", "queued")),
    ),
    Row("POST vms.do", {"to": NEW, "tts": "Halo"}, sent(0.2), added(messages=("voice", NEW, "Halo", "queued"))),
    Row("POST user.do", {"credits": 1, "details": 1}, {"points": 99.68, "ecoCount": 623, "mmsCount": 332}),
    Row("POST sender.do", {"list": 1}, [{"sender": "Sklep", "status": "ACTIVE", "default": False}]),
    Row("POST sender.do", {"status": "{sender}"}, {"sender": "Sklep", "status": "ACTIVE"}),
    Row("POST sender.do", {"add": "Kiosk"}, {"count": 1}, added(senders="Kiosk")),
    Row("POST sender.do", {"default": "{sender}"}, {"count": 1}, added(default_sender="Sklep")),
    Row("POST sender.do", {"delete": "{sender}"}, {"count": 1}, {"senders": []}),
    # The account
    Row("GET ping", answer={"authorized": True}),
    Row("GET profile", answer={"email": "{email}", "payment_type": "prepaid", "points": 99.68}),
    Row("GET sms/sendernames", answer=collection({"sender": "Sklep", "status": "ACTIVE"})),
    Row("POST sms/sendernames", {"sender": "Kiosk"}, {"status": "PENDING"}, added(senders="Kiosk"), 201),
    Row("GET sms/sendernames/{sender}", answer={"sender": "Sklep", "is_default": False}),
    Row("DELETE sms/sendernames/{sender}", changes={"senders": []}, status=204),
    Row("POST sms/sendernames/{sender}/commands/make_default", changes=added(default_sender="Sklep"), status=204),
    Row("GET sms/templates", answer=collection({"id": "{template}", "name": "Powitanie", "template": "Witaj"})),
    Row(
        "POST sms/templates",
        {"name": "Koniec", "template": "Pa"},
        {"name": "Koniec", "template": "Pa"},
        added(templates=("Koniec", "Pa")),
        201,
    ),
    Row("GET sms/templates/{template}", answer={"id": "{template}", "template": "Witaj"}),
    Row(
        "PUT sms/templates/{template}", {"template": "Hej"}, {"template": "Hej"}, {"templates": [("Powitanie", "Hej")]}
    ),
    Row("DELETE sms/templates/{template}", changes={"templates": []}, status=204),
    Row(
        "POST mfa/codes",
        {"phone_number": NEW},
        {"phone_number": NEW[1:]},
        added(codes=NEW, messages=("eco", NEW, "Kod: 000000", "queued")),
    ),
    Row("POST mfa/codes/verifications", {"phone_number": ANNA, "code": "{code}"}, changes={"codes": []}, status=204),
    # Contacts
    Row("GET contacts", answer=collection({"id": "{anna}", "groups": [{"name": "Klienci"}]}, {"first_name": "Jan"})),
    Row("GET contacts", {"group_id": "{group}"}, collection({"id": "{anna}"})),
    Row("GET contacts/{anna}", answer={"phone_number": ANNA[1:], "first_name": "Anna"}),
    Row(
        "POST contacts",
        {"phone_number": NEW, "first_name": "Ewa"},
        {"phone_number": NEW[1:]},
        added(contacts=(NEW, "Ewa")),
        201,
    ),
    Row("PUT contacts/{anna}", {"first_name": "Ania"}, {"id": "{anna}", "first_name": "Ania"}, ANNA_RENAMED),
    Row("DELETE contacts/{anna}", changes=WITHOUT_ANNA, status=204),
    Row("DELETE contacts", changes={"contacts": [], "members": []}, status=204),
    # Groups
    Row("GET contacts/groups", answer=collection(KLIENCI)),
    Row("GET contacts/groups/{group}", answer=KLIENCI),
    Row("POST contacts/groups", {"name": "Nowi"}, {"name": "Nowi", "contacts_count": 0}, added(groups="Nowi"), 201),
    Row("PUT contacts/groups/{group}", {"name": "Stali"}, {"id": "{group}", "name": "Stali"}, GROUP_RENAMED),
    Row("DELETE contacts/groups/{group}", changes={"groups": [], "members": []}, status=204),
    Row("DELETE contacts/groups/{group}", {"delete_contacts": 1}, changes=WITHOUT_ANNA | {"groups": []}, status=204),
    Row("GET contacts/groups/{group}/members/{anna}", answer={"id": "{anna}"}),
    Row("PUT contacts/groups/{group}/members/{jan}", {}, {"id": "{jan}"}, added(members=("Klienci", JAN)), 201),
    Row("DELETE contacts/groups/{group}/members/{anna}", changes={"members": []}, status=204),
    Row("DELETE contacts/groups/{group}/members", changes={"members": []}, status=204),
    Row("GET contacts/{anna}/groups", answer=collection(KLIENCI)),
    Row("GET contacts/{jan}/groups", answer=collection()),
    Row("PUT contacts/{jan}/groups/{group}", {}, collection({"contacts_count": 2}), added(members=("Klienci", JAN))),
    Row("DELETE contacts/{anna}/groups/{group}", changes={"members": []}, status=204),
    # Custom fields and the blacklist
    Row("GET contacts/fields", answer=collection({"id": "{field}", "name": "punkty", "type": "NUMBER"})),
    Row("POST contacts/fields", {"name": "wizyta", "type": "DATE"}, {"type": "DATE"}, added(fields="wizyta"), 201),
    Row("DELETE contacts/fields/{field}", changes={"fields": []}, status=204),
    Row("GET blacklist/phone_numbers", answer=collection({"id": "{opt_out}", "phone_number": OPTED_OUT[1:]})),
    Row("POST blacklist/phone_numbers", {"phone_number": NEW}, {"phone_number": NEW[1:]}, added(opt_outs=NEW), 201),
    Row("DELETE blacklist/phone_numbers/{opt_out}", changes={"opt_outs": []}, status=204),
    Row("DELETE blacklist/phone_numbers", changes={"opt_outs": []}, status=204),
    # Callbacks
    Row("GET callbacks", answer=collection({"id": "{callback}", "active": True}, {"active": False})),
    Row(
        "POST callbacks",
        {"url": NEW_HOOK, "type": "sms_mo"},
        {"type": "sms_mo"},
        added(callbacks=(NEW_HOOK, True)),
        201,
    ),
    Row("GET callbacks/{callback}", answer={"url": HOOK, "type": "sms_dlr"}),
    Row(
        "PUT callbacks/{callback}",
        {"url": NEW_HOOK},
        {"url": NEW_HOOK},
        {"callbacks": [(NEW_HOOK, True), (HOOK, False)]},
    ),
    Row("PUT callbacks/{callback}/commands/deactivate", {}, {"active": False}, {"callbacks": [(HOOK, False)] * 2}, 202),
    Row("PUT callbacks/{paused}/commands/activate", {}, {"active": True}, {"callbacks": [(HOOK, True)] * 2}, 202),
    Row("DELETE callbacks/{callback}", changes={"callbacks": [(HOOK, False)]}, status=204),
]

DONE = {"success": True}
QUEUED = {"success": True, "queued": 1, "unsent": 0}
REPORT = {"id": "{delivered}", "phone": ANNA, "status": "delivered", "sender": "Sklep", "cost": 0.16}
RECEIVED = items({"phone": JAN, "text": "KAWA raz", "to_number": INBOUND_NUMBER})
LOGO = {"id": "{file}", "name": "logo.png", "size": 1024}
PAYMENT = {"id": "{proforma}", "state": "not_paid", "paid": 0, "total": 86.1}

SERWERSMS = [
    Row("messages/send_sms", {"phone": NEW, "text": "Hej"}, QUEUED, added(messages=("eco", NEW, "Hej", "queued"))),
    Row(
        "messages/send_sms",
        {"contact_id": "{jan}", "text": "Hej"},
        QUEUED,
        added(messages=("eco", JAN, "Hej", "queued")),
    ),
    Row(
        "messages/send_sms",
        {"phone": NEW, "text": "Hej", "sender": "{sender}"},
        QUEUED,
        added(messages=("full", NEW, "Hej", "queued")),
    ),
    Row(
        "messages/send_personalized",
        {"group_id": "{group}", "text": "Hej #IMIE#"},
        QUEUED,
        added(messages=("eco", ANNA, "Hej Anna", "queued")),
    ),
    Row(
        "messages/send_voice", {"phone": NEW, "text": "Halo"}, QUEUED, added(messages=("voice", NEW, "Halo", "queued"))
    ),
    Row(
        "messages/send_mms",
        {"phone": NEW, "title": "Oferta", "file_id": "{file}"},
        QUEUED,
        added(messages=("mms", NEW, "", "queued")),
    ),
    Row("messages/view", {"id": "{delivered}"}, REPORT),
    Row("messages/reports", {"status": "delivered"}, items(REPORT)),
    Row("messages/delete", {"id": "{scheduled}"}, {"success": True, "correct": 1, "failed": 0}, CANCELLED),
    Row("messages/received", {"type": "nd"}, RECEIVED),
    Row("messages/recived", {"type": "nd"}, RECEIVED),
    Row("stats/index", {"type": "full"}, items({"text": "Paczka czeka", "delivered": 1, "pending": 0})),
    # The address book
    Row("groups/index", answer=items({"id": "{group}", "name": "Klienci", "count": 1})),
    Row("groups/view", {"id": "{group}"}, {"name": "Klienci", "count": 1}),
    Row("groups/check", {"phone": ANNA}, items({"id": "{anna}", "group_name": "Klienci"})),
    Row("groups/add", {"name": "Nowi"}, DONE, added(groups="Nowi")),
    Row("groups/edit", {"id": "{group}", "name": "Stali"}, DONE, GROUP_RENAMED),
    Row("groups/delete", {"id": "{group}"}, DONE, {"groups": [], "members": []}),
    Row("contacts/index", answer=items({"id": "{anna}", "group_name": "Klienci"}, {"phone": JAN, "group_name": ""})),
    Row("contacts/index", {"group_id": "{group}"}, items({"id": "{anna}"})),
    Row("contacts/view", {"id": "{anna}"}, {"phone": ANNA, "first_name": "Anna", "blacklist": False}),
    Row(
        "contacts/add",
        {"phone": NEW, "first_name": "Ewa", "group_id": "{group}"},
        DONE,
        added(contacts=(NEW, "Ewa"), members=("Klienci", NEW)),
    ),
    Row("contacts/edit", {"id": "{anna}", "phone": ANNA, "first_name": "Ania"}, DONE, ANNA_RENAMED),
    Row(
        "contacts/import",
        {"group_name": "Nowi", "contact": [{"phone": NEW, "first_name": "Ewa"}, {"phone": "112"}]},
        {"correct": 1, "failed": 1},
        added(contacts=(NEW, "Ewa"), groups="Nowi", members=("Nowi", NEW)),
    ),
    Row("contacts/delete", {"id": "{anna}"}, DONE, WITHOUT_ANNA),
    Row("blacklist/index", answer=items({"phone": OPTED_OUT})),
    Row("blacklist/check", {"phone": OPTED_OUT}, {"exists": True}),
    Row("blacklist/add", {"phone": NEW}, DONE, added(opt_outs=NEW)),
    Row("blacklist/delete", {"phone": "{opted_out_phone}"}, DONE, {"opt_outs": []}),
    # The account
    Row("account/limits", answer=items(*({"value": left} for left in ("623", "623", "498", "332")))),
    Row("senders/index", answer=items({"name": "Sklep", "status": "authorized"})),
    Row("senders/add", {"name": "Kiosk"}, DONE, added(senders="Kiosk")),
    Row("templates/index", answer=items({"id": "{template}", "name": "Powitanie", "text": "Witaj"})),
    Row("templates/add", {"name": "Koniec", "text": "Pa"}, DONE, added(templates=("Koniec", "Pa"))),
    Row(
        "templates/edit", {"id": "{template}", "name": "Start", "text": "Hej"}, DONE, {"templates": [("Start", "Hej")]}
    ),
    Row("templates/delete", {"id": "{template}"}, DONE, {"templates": []}),
    Row("files/index", {"type": "mms"}, items(LOGO)),
    Row("files/view", {"type": "mms", "id": "{file}"}, LOGO),
    Row("files/add", {"type": "mms", "file": base64.b64encode(picture(1)).decode()}, DONE, added(files="plik.png")),
    Row("files/delete", {"type": "mms", "id": "{file}"}, DONE, {"files": []}),
    Row("payments/index", answer=items(PAYMENT)),
    Row("payments/view", {"id": "{proforma}"}, PAYMENT),
    Row("payments/invoice", {"id": "{proforma}"}, {"pdf_of": "{proforma_number}"}),
    Row("phones/test", {"phone": NEW}, {"correct": True}),
    Row("phones/test", {"phone": "4.86E+10"}, {"correct": False}),
]

# How each gateway refuses a call that names somebody else's object: as if there were none.
SMSAPI_REFUSALS = {
    (404, "not_found"),
    (400, "invalid_request_data"),  # The sender is not approved.
    (200, 8),  # No such template or sender.
    (200, 14),  # The sender is not approved.
    (200, 40),  # No such group.
    (200, 301),  # No such message.
}
SERWERSMS_REFUSALS = {1004, 2001, 3003}  # No such id, no recipient, and the sender is not approved.


def stored(who):
    def column(model, *names, **filters):
        rows = model.objects.of(who.customer).filter(**filters).order_by("id")
        return list(rows.values_list(*names, flat=len(names) == 1))

    messages = Message.objects.of(who.customer).select_related("send").order_by("id")
    return {
        "contacts": column(Contact, "phone", "first_name"),
        "groups": column(Group, "name"),
        "members": sorted(Member.objects.of(who.customer).values_list("group__name", "contact__phone")),
        "fields": column(Field, "key"),
        "opt_outs": column(OptOut, "phone"),
        "templates": column(TextTemplate, "name", "text"),
        "senders": column(Sender, "name"),
        "default_sender": column(Preferences, "default_sender", default_sender__gt=""),
        "callbacks": column(Endpoint, "url", "is_active"),
        "files": column(MediaFile, "name", is_listed=True),
        "codes": column(OneTimeCode, "phone"),
        "messages": [(each.send.type, each.phone, re.sub(r"\d", "0", each.text), each.status) for each in messages],
    }


def with_every_price(who):
    poland = Destination.objects.get(slug="poland")
    Price.objects.create(
        contract=who.contract, service="voice", destination=poland, amount="0.20", valid_from="2020-01-01"
    )
    return who.allow_mms()


@pytest.fixture
def owner(shop):
    return with_every_price(shop)


@pytest.fixture
def outsider(presets):
    return with_every_price(Company(sender="Obcy"))


@pytest.fixture
def names(owner, web):
    """Gives the owner all that AT_FIRST lists. Returns what the rows name: a stored object, or a text."""
    api = owner.api
    api.post("/contacts", phone=ANNA, first_name="Anna", groups=["Klienci"])
    api.post("/contacts", phone=JAN, first_name="Jan")
    api.post("/contact-fields", key="punkty", label="Punkty", type="number")
    api.post("/opt-outs", phone=OPTED_OUT)
    api.post("/templates", name="Powitanie", text="Witaj")
    owner.upload(picture(1), "logo.png")
    owner.order("sms-500")

    owner.send([ANNA], "Paczka czeka", sender="Sklep")
    Courier().deliver_all()
    api.smsapi(to=JAN, message="Do jutra", date=(timezone.now() + timedelta(days=1)).isoformat())
    code = api.smsapi("mfa/codes", phone_number=ANNA)["code"]
    ServiceNumber.objects.create(number=INBOUND_NUMBER, kind="shared")
    api.post("/rentals", number=INBOUND_NUMBER, keyword="KAWA")
    Courier().hear(JAN, INBOUND_NUMBER, "KAWA raz")

    callback, paused = (api.smsapi("callbacks", url=HOOK, type="sms_dlr")["id"] for _ in range(2))
    api.client.put(f"/compat/smsapi/callbacks/{paused}/commands/deactivate")
    assert stored(owner) == AT_FIRST
    proforma = Document.unscoped.get()
    return {
        "anna": Contact.unscoped.get(phone=ANNA),
        "jan": Contact.unscoped.get(phone=JAN),
        "group": Group.unscoped.get(),
        "field": Field.unscoped.get(),
        "opt_out": OptOut.unscoped.get(),
        "template": TextTemplate.unscoped.get(),
        "file": MediaFile.unscoped.get(),
        "proforma": proforma,
        "proforma_number": proforma.number,
        "delivered": str(Message.unscoped.get(status="delivered").id),
        "scheduled": str(Message.unscoped.get(status="scheduled").id),
        "callback": callback,
        "paused": paused,
        "code": code,
        "email": owner.owner.email,
        "group_name": "Klienci",
        "template_name": "Powitanie",
        "sender": "Sklep",
        "opted_out_phone": OPTED_OUT,
        "site": web(lambda request: (200, picture(1))).url,
    }


def filled(row, names, id_format):
    texts = {name: named if isinstance(named, str) else format(named.id, id_format) for name, named in names.items()}
    text = re.sub(r"\{(\w+)\}", lambda found: texts[found[1]], json.dumps([row.call, row.given, row.answer]))
    return Row(*json.loads(text), row.changes, row.status)


def names_an_object(row):
    return bool(re.search(r"\{(?!site)\w+\}", f"{row.call} {row.given}"))


def reduced(answer, expected):
    """An answer without the members that a row does not name. Ids become texts, as they are in the rows."""
    if isinstance(answer, dict) and isinstance(expected, dict) and expected.keys() <= answer.keys():
        return {name: str(answer[name]) if name == "id" else reduced(answer[name], expected[name]) for name in expected}
    if isinstance(answer, list) and isinstance(expected, list) and len(answer) == len(expected):
        return list(map(reduced, answer, expected))
    return answer


def call_smsapi(who, row):
    method, path = row.call.split()
    body = json.dumps(row.given | ({"format": "json"} if path.endswith(".do") else {}))
    response = who.api.client.generic(method, f"/compat/smsapi/{path}", body, "application/json")
    return response.status_code, None if response.status_code == 204 else json_of(response)


def call_serwersms(who, row):
    response = who.api.client.post(f"/compat/serwersms/{row.call}", row.given, "application/json")
    if response["Content-Type"] == "application/pdf":
        text = PdfReader(io.BytesIO(response.getvalue())).pages[0].extract_text()
        return response.status_code, {"pdf_of": re.search(r"PF/\S+", text)[0]}
    return response.status_code, json_of(response)


def smsapi_refused(status, answer):
    return (status, (answer or {}).get("error")) in SMSAPI_REFUSALS


def serwersms_refused(status, answer):
    return status == 200 and answer.get("error", {}).get("code") in SERWERSMS_REFUSALS


@contextlib.contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def test_every_smsapi_route_has_a_row():
    calls = [re.sub(r"\{\w+\}", "0" * 24, row.call) for row in SMSAPI]
    assert [route for route in smsapi.ROUTES if not any(re.fullmatch(route, call) for call in calls)] == []
    # The *.do calls are in no list, so they are looked for in the source.
    source = "".join(file.read_text() for file in Path(smsapi.__file__).parent.glob("*.py"))
    assert set(re.findall(r'"(\w+\.do)"', source)) == {call.split()[1] for call in calls if call.endswith(".do")}


def test_every_serwersms_route_has_a_row():
    assert {row.call for row in SERWERSMS} == serwersms.ROUTES.keys()


@pytest.mark.parametrize(
    ("rows", "id_format", "call", "is_refusal"),
    [(SMSAPI, "024x", call_smsapi, smsapi_refused), (SERWERSMS, "d", call_serwersms, serwersms_refused)],
    ids=["smsapi", "serwersms"],
)
def test_each_route_does_its_work_and_only_on_the_caller_s_data(
    owner, outsider, names, subtests, rows, id_format, call, is_refusal
):
    outsider_at_first = stored(outsider)
    for template in rows:
        row = filled(template, names, id_format)
        label = " ".join([template.call, *template.given])

        with subtests.test(label), undone():
            status, answer = call(owner, row)
            assert (status, reduced(answer, row.answer)) == (row.status, row.answer)
            assert stored(owner) == AT_FIRST | row.changes

        with subtests.test(f"{label}, as another customer"), undone():
            status, answer = call(outsider, row)
            assert stored(owner) == AT_FIRST
            learnt = set(OWNER_S_WORDS.findall(str(answer))) - set(OWNER_S_WORDS.findall(str(row.given)))
            assert not learnt
            if names_an_object(template):
                assert is_refusal(status, answer), answer
                assert stored(outsider) == outsider_at_first


def test_a_customer_cannot_pair_their_own_contact_or_group_with_somebody_else_s(owner, outsider, names):
    contact = outsider.api.post("/contacts", phone=NEW, groups=["Obcy"]).json()["id"]
    group = Group.objects.of(outsider.customer).get().id
    outsider_at_first = stored(outsider)
    for contact_id, group_id in [(contact, names["group"].id), (names["anna"].id, group)]:
        for path in (
            f"contacts/groups/{group_id:024x}/members/{contact_id:024x}",
            f"contacts/{contact_id:024x}/groups/{group_id:024x}",
        ):
            assert [call_smsapi(outsider, Row(f"{method} {path}"))[0] for method in ("PUT", "DELETE")] == [404, 404]
        answer = outsider.api.serwersms("contacts/edit", id=contact_id, phone=NEW, group_id=group_id)
        assert answer["error"]["code"] == 1004
    assert (stored(owner), stored(outsider)) == (AT_FIRST, outsider_at_first)
