"""Provokes every error code of the REST API with a request. A code that the docs gain fails here until it has a row."""

import asyncio
import re
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from unittest import mock

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.handlers.wsgi import WSGIHandler
from django.db import transaction
from django.http import HttpResponse
from django.test import Client, override_settings
from django.utils import timezone

from accounts.models import Operator
from accounts.webhooks import events
from billing.ledger import postings
from billing.ledger.models import Entry
from billing.offers.models import Term
from billing.offers.products import Product, ProductPrice
from billing.packages import orders
from messaging.contacts import fields as contact_fields
from messaging.contacts import rules as contact_rules
from messaging.contacts.imports import uploads
from messaging.files import library
from messaging.gateways.direct import accounts as direct_accounts
from messaging.inbox import reactions
from messaging.inbox.models import ServiceNumber
from messaging.preferences.models import Preferences
from messaging.schedules import rules as schedule_rules
from messaging.sends.models import Send
from messaging.sends.steering import control
from panel import conversions, sql
from panel.broker import redis_client
from panel.config import Ksef
from panel.tables import export
from panel.web import front
from tests.cast import PHONE, Api, Company, Courier, json_of, picture, recording
from tests.plain import phones

DOCS = Path(__file__).parents[1] / "docs"
OTHER_PHONE = "+48601100200"
SHARED_NUMBER = "+48100000010"
LINK = "https://sklep.invalid/"


def table_rows(page, heading):
    """The cells of each table row in one section of a page."""
    section = (DOCS / page).read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return [line.split("|")[1:] for line in section.splitlines() if line.startswith("|")]


def codes_in(cell):
    """What stands in round brackets is a member of the document, or a link."""
    return re.findall(r"`(\w+)`", re.sub(r"\([^)]*\)", "", cell))


def send(who, **fields):
    return who.api.post("/sends", **{"to": [PHONE], "text": "Hej"} | fields)


def upload(who, content, name="zdjecie.png", path="files", **fields):
    return who.api.client.post(f"/api/v1/{path}", {"file": SimpleUploadedFile(name, content), **fields})


def add_contact(who, **fields):
    return who.api.post("/contacts", **{"phone": PHONE} | fields)


def add_field(who):
    return who.api.post("/contact-fields", key="punkty", label="Punkty", type="number")


def add_group(who, **fields):
    return who.api.post("/groups", **{"name": "Klienci"} | fields)


def add_schedule(who, repeat="daily"):
    return who.api.post("/schedules", send={"to": [PHONE], "text": "Hej"}, repeat=repeat, time="10:00")


def order(who, package="sms-500", **fields):
    return who.api.post("/package-orders", package=package, **fields)


def rent(who, keyword="KAWA"):
    ServiceNumber.objects.get_or_create(number=SHARED_NUMBER, kind="shared")
    return who.api.post("/rentals", number=SHARED_NUMBER, keyword=keyword)


def in_days(days):
    return (timezone.now() + timedelta(days=days)).isoformat()


def with_term(who, name, value):
    Term.objects.create(contract=who.contract, name=name, value=value)
    return who


def with_contract(who, **fields):
    who.set_contract(**fields)
    return who


def with_package(who):
    who.buy("sms-500")
    return who


def twice(request):
    def provoke(who):
        assert request(who).status_code < 300
        return request(who)

    return provoke


def past_limit(module, limit, request):
    """Lowers a limit to one, so that the second request passes it."""

    def provoke(who):
        with mock.patch.object(module, limit, 1):
            return twice(request)(who)

    return provoke


def export_one_more_contact(who):
    add_contact(who, phone=f"50000000{len(who.contacts())}")
    return who.api.get("/contacts/export", format="xlsx")


def cancelled_send(who):
    send_id = who.send().id
    who.api.delete(f"/sends/{send_id}")
    return send_id


def before_writing_a_send(event, statement):
    """Makes PostgreSQL run a statement for each such write, until the case is rolled back."""
    sql.rows(f"""CREATE FUNCTION interfere() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN {statement}; END';
                 CREATE TRIGGER interfere BEFORE {event} ON sends_send FOR EACH ROW EXECUTE FUNCTION interfere()""")


def send_while_database_fails(who, error):
    before_writing_a_send("INSERT", f"RAISE {error}")
    client = Client(raise_request_exception=False, headers={"Authorization": f"Bearer {who.token}"})
    return client.post("/api/v1/sends", {"to": [PHONE], "text": "Hej"}, "application/json")


def resume_and_lose_every_race(who):
    send_id = who.send().id
    who.api.post(f"/sends/{send_id}/pause")
    before_writing_a_send("UPDATE", "RETURN NULL")  # The update finds no row, as after somebody else's change.
    return who.api.post(f"/sends/{send_id}/resume")


def send_with_packages_in_debt(who):
    postings.adjust(with_package(who).customer.id, Decimal("-100.01"), Entry.Kind.ADJUSTMENT, "debt")
    return send(who)


def repeat_a_send(who):
    path = f"/sends/{cancelled_send(who)}/again"
    assert who.api.post(path).status_code == 202
    return who.api.post(path)


def repeat_a_blocked_send(who):
    blocked = who.send()
    control.block(blocked)
    return who.api.post(f"/sends/{blocked.id}/again")


def reuse_a_key(who):
    send(who, headers={"Idempotency-Key": "order-1"})
    return send(who, headers={"Idempotency-Key": "order-1"}, text="Inny tekst")


def edit_own_texts(who):
    messages = [{"phone": PHONE, "text": "Raz"}, {"phone": OTHER_PHONE, "text": "Dwa"}]
    who.api.serwersms("messages/send_personalized", messages=messages, date=in_days(1))
    return who.api.patch(f"/sends/{Send.objects.of(who.customer).get().id}", text="Dla wszystkich")


def delete_a_group_that_a_filter_uses(who):
    group_id = add_group(who).json()["id"]
    add_group(who, name="Filtr", filter={"group": group_id})
    return who.api.delete(f"/groups/{group_id}")


def delete_a_field_that_a_filter_uses(who):
    field_id = add_field(who).json()["id"]
    add_group(who, filter={"conditions": [{"field": "punkty", "operator": "filled"}]})
    return who.api.delete(f"/contact-fields/{field_id}")


def give_a_number_field_a_word(who):
    add_field(who)
    return add_contact(who, fields={"punkty": "dużo"})


def add_a_contact_to_a_filter(who):
    add_group(who, filter={"search": "Anna"})
    return add_contact(who, groups=["Klienci"])


def add_one_field_too_many(who):
    with mock.patch.object(contact_fields, "MAX_FIELDS", 1):
        add_field(who)
        return who.api.post("/contact-fields", label="Miasto", type="text")


def open_one_smpp_account_too_many(_who):
    provoke = past_limit(direct_accounts, "MAX_ACCOUNTS", lambda who: who.api.post("/smpp-accounts"))
    return provoke(Company("smsc"))


def cancel_a_paid_order(who):
    ((order_id,),) = with_package(who).listed("/package-orders", "id")
    return who.api.delete(f"/package-orders/{order_id}")


def switch_on_and_off(_who):
    who = Company("smsc")
    ProductPrice.objects.create(contract=who.contract, product=Product.objects.get(slug="short-number"), amount=300)
    order = orders.carry_out(orders.place(who.customer, "short-number"))
    return who.api.delete(f"/package-orders/{order.id}")


def order_from_an_operator_without_nip(who):
    Operator.objects.update(nip="")
    return order(who)


def download_an_invoice_that_waits_for_ksef(who):
    with override_settings(CONFIG=replace(settings.CONFIG, ksef=Ksef("http://127.0.0.1:1", LINK))):
        who.buy("sms-500")
    return who.api.get(f"/invoices/{who.invoices('id')[0][0]}/pdf")


def erase_a_person_whose_message_is_leaving(who):
    who.send()
    Courier().claim()
    return who.api.post("/people/erase", address=PHONE)


def import_one_row_too_many(who):
    with mock.patch.object(uploads, "MAX_ROWS", 1):
        return upload(who, f"Telefon\n{PHONE}\n{OTHER_PHONE}\n".encode(), "lista.csv", "contact-imports")


def shrink_a_photo_with_no_place_free(who):
    with mock.patch.multiple(conversions, MAX_AT_ONCE=0, MAX_WAIT_SECONDS=0.01):
        return upload(who, picture(301), shrink=True)


def ask_until_throttled(_who):
    """A new customer has no requests granted in advance. Of three requests, two fall in the same minute."""
    who = Company()
    answers = (who.api.get("/templates") for _ in range(3))
    with override_settings(CONFIG=replace(settings.CONFIG, api_rate=1)):
        return next(answer for answer in answers if answer.status_code != 200)


def never_finish_the_body(who):
    """The test client skips the web server's part, which is what waits for a body."""
    headers = [(b"host", b"testserver"), (b"authorization", f"Bearer {who.token}".encode()), (b"content-length", b"9")]
    scope = {
        "type": "http",
        "http_version": "1.1",
        "method": "POST",
        "scheme": "http",
        "path": "/api/v1/sends",
        "raw_path": b"/api/v1/sends",
        "query_string": b"",
        "headers": headers,
        "client": ("127.0.0.1", 50000),
        "server": ("127.0.0.1", 80),
    }

    async def exchange():
        silence = asyncio.Queue()
        written = asyncio.Queue()
        await front.Front(WSGIHandler(), threads=1)(scope, silence.get, written.put)
        return [written.get_nowait() for _ in range(written.qsize())]

    with mock.patch.object(front, "MAX_PAUSE_SECONDS", 0):
        start, *pieces = asyncio.run(exchange())
    answer_headers = {name.decode(): value.decode() for name, value in start["headers"]}
    return HttpResponse([piece["body"] for piece in pieces], status=start["status"], headers=answer_headers)


# By status and code: a function that takes a prepaid customer with 100.00 and the sender Sklep, and gets that answer.
ERRORS = {
    400: {
        "parse_error": lambda who: who.api.client.post("/api/v1/sends", "{", "application/json"),
        "invalid_request": lambda who: send(who, sendat=in_days(1)),
        "invalid_idempotency_key": lambda who: send(who, headers={"Idempotency-Key": "k" * 256}),
    },
    401: {
        "not_authenticated": lambda who: Client().get("/api/v1/balance"),
        "invalid_token": lambda who: Api("pk_unknown").get("/balance"),
        "token_revoked": lambda who: who.new_token("balance", revoked_at=timezone.now()).get("/balance"),
        "token_expired": lambda who: who.new_token("balance", expires_at=timezone.now()).get("/balance"),
    },
    402: {
        "insufficient_funds": lambda who: send(Company(balance="0.15")),
        "monthly_limit_exceeded": lambda who: send(with_contract(Company("abonament-2000"), monthly_limit="0.06")),
        "insufficient_units": lambda who: send(with_package(who), to=phones(501)),
        "packages_blocked": send_with_packages_in_debt,
        "own_limit_exceeded": lambda who: who.new_token(monthly_limit=1).post("/sends", to=phones(2), text="Hej"),
    },
    403: {
        "scope_missing": lambda who: who.new_token("send").get("/balance"),
        "address_not_allowed": lambda who: who.new_token(allowed_networks=["192.0.2.0/24"]).get("/templates"),
        "contract_not_active": lambda who: send(with_contract(who, status="suspended")),
        "test_token": lambda who: who.new_token(is_test=True).post("/templates", name="Powitanie", text="Hej"),
        "not_in_plan": lambda who: who.api.post("/smpp-accounts"),
        "email_switched_off": lambda who: send(with_term(who, "email_sending", "no"), type="email", subject="Hej"),
    },
    404: {"not_found": lambda who: who.api.get(f"/sends/{Company().send().id}")},
    405: {"method_not_allowed": lambda who: who.api.delete("/balance")},
    408: {"request_timeout": never_finish_the_body},
    409: {
        "send_started": lambda who: who.api.patch(f"/sends/{who.send().id}", text="Inny tekst"),
        "send_finished": lambda who: who.api.post(f"/sends/{cancelled_send(who)}/pause"),
        "send_not_running": lambda who: who.api.post(f"/sends/{send(who, send_at=in_days(1)).json()['id']}/pause"),
        "send_not_held": lambda who: who.api.post(f"/sends/{who.send().id}/resume"),
        "send_not_finished": lambda who: who.api.post(f"/sends/{who.send().id}/again"),
        "already_sent_again": repeat_a_send,
        "send_blocked": repeat_a_blocked_send,
        "send_changed": resume_and_lose_every_race,
        "duplicate_contact": twice(add_contact),
        "duplicate_group": twice(add_group),
        "duplicate_field": twice(add_field),
        "group_in_use": delete_a_group_that_a_filter_uses,
        "field_in_use": delete_a_field_that_a_filter_uses,
        "order_fulfilled": cancel_a_paid_order,
        "switched_this_month": switch_on_and_off,
        "operator_details_missing": order_from_an_operator_without_nip,
        "invoice_withheld": download_an_invoice_that_waits_for_ksef,
        "keyword_taken": twice(rent),
        "gateway_off": lambda who: who.api.post("/mail-gates", name="Poczta"),
        "busy": erase_a_person_whose_message_is_leaving,
    },
    413: {
        "request_too_large": lambda who: send(who, text="a" * 11 * 2**20),
        "file_too_large": lambda who: who.api.client.post("/api/v1/files", CONTENT_LENGTH=str(2**30)),
        "too_many_rows": import_one_row_too_many,
    },
    415: {"unsupported_media_type": lambda who: who.api.client.post("/api/v1/sends", "<sms/>", "text/xml")},
    422: {
        "no_recipients": lambda who: send(who, to=["112"]),
        "too_many_recipients": lambda who: send(who, to=[PHONE] * 100_001),
        "too_many_values": lambda who: who.api.post("/contacts/bulk", action="delete", ids=[1] * 600_001),
        "value_too_long": lambda who: send(who, text="a" * 1_100_000),
        "file_too_large": lambda who: upload(who, bytes(library.MAX_UPLOAD + 1)),
        "too_many_rows": past_limit(export, "MAX_XLSX_ROWS", export_one_more_contact),
        "too_many_groups": past_limit(contact_rules, "MAX_GROUPS", add_group),
        "too_many_fields": add_one_field_too_many,
        "too_many_schedules": past_limit(schedule_rules, "MAX_SCHEDULES", add_schedule),
        "too_many_orders": past_limit(orders, "MAX_UNPAID_ORDERS", order),
        "too_many_files": past_limit(library, "MAX_FILES", lambda who: upload(who, picture(1))),
        "too_many_rules": past_limit(
            reactions, "MAX_REACTIONS", lambda who: who.api.post("/inbound-rules", action="email", target="a@b.invalid")
        ),
        "too_many_webhooks": past_limit(
            events, "MAX_ENDPOINTS", lambda who: who.api.post("/webhooks", url=LINK, topics=["opt_out.created"])
        ),
        "too_many_accounts": open_one_smpp_account_too_many,
        "own_texts": edit_own_texts,
        "text_blank": lambda who: send(who, text=" "),
        "text_too_long": lambda who: send(who, text="a" * (6 * 153 + 1)),
        "eco_characters": lambda who: send(who, text="Привет"),
        "eco_has_no_sender": lambda who: send(who, type="eco", sender="Sklep"),
        "eco_has_no_wap_push": lambda who: send(who, wap_url=LINK),
        "sender_required": lambda who: send(who, type="full"),
        "sender_not_approved": lambda who: send(who, sender="Kiosk"),
        "flash_characters": lambda who: send(who, sender="Sklep", flash=True, text="Cześć"),
        "flash_wap_push": lambda who: send(who, sender="Sklep", flash=True, wap_url=LINK),
        "invalid_wap_url": lambda who: send(who, sender="Sklep", wap_url="sklep"),
        "express_not_in_plan": lambda who: send(with_term(who, "express_eco", "no"), express=True),
        "express_from_number": lambda who: send(Company(sender=OTHER_PHONE), sender=OTHER_PHONE, express=True),
        "send_at_past": lambda who: send(who, send_at=in_days(-1)),
        "send_at_too_far": lambda who: send(who, send_at=in_days(732)),
        "idempotency_key_reused": reuse_a_key,
        "unknown_group": lambda who: send(who, groups=["Nikt"]),
        "unknown_placeholder": lambda who: send(who, text="{{rabat}}"),
        "personalisation_not_in_plan": lambda who: send(with_term(who, "personalisation", "no"), text="{{first_name}}"),
        "invalid_schedule": lambda who: add_schedule(who, repeat="weekly"),
        "unknown_field": lambda who: add_contact(who, fields={"rabat": 5}),
        "invalid_field_value": give_a_number_field_a_word,
        "consent_source_missing": lambda who: add_contact(who, consent_at=in_days(-1)),
        "invalid_condition": lambda who: add_group(
            who, filter={"conditions": [{"field": "email", "operator": "equals"}]}
        ),
        "group_is_filter": add_a_contact_to_a_filter,
        "group_is_list": lambda who: who.api.patch(f"/groups/{add_group(who).json()['id']}", filter={"search": "Anna"}),
        "group_missing": lambda who: who.api.post("/contacts/bulk", action="add_to_group", ids=[1]),
        "unknown_package": lambda who: order(who, "sms-7"),
        "invalid_amount": lambda who: order(who, "top-up", amount="0"),
        "option_not_for_type": lambda who: send(who, subject="Tytuł"),
        "invalid_subject": lambda who: send(who, type="mms", subject="a" * 41),
        "voice_content": lambda who: send(who, type="voice", files=[who.upload(picture(1))["id"]]),
        "unknown_file": lambda who: send(who, type="mms", files=[Company().upload(picture(1))["id"]]),
        "file_type": lambda who: upload(who, b"MZ\0\0", "program.exe"),
        "file_unreadable": lambda who: upload(who, picture(1)[:20].ljust(301 * 1024, b"\0"), shrink=True),
        "mms_too_large": lambda who: upload(who, picture(301)),
        "recording_too_long": lambda who: upload(who, recording(61), "nagranie.wav", kind="voice"),
        "number_not_free": lambda who: who.api.post("/rentals", number=PHONE),
        "invalid_keyword": lambda who: rent(who, "STOP"),
        "invalid_url": lambda who: who.api.post("/webhooks", url="sklep", topics=["opt_out.created"]),
        "private_address": lambda who: who.api.post("/webhooks", url="http://127.0.0.1/", topics=["opt_out.created"]),
    },
    429: {"throttled": ask_until_throttled},
    503: {
        "storage_unavailable": lambda who: send_while_database_fails(who, "disk_full"),
        "database_unavailable": lambda who: send_while_database_fails(who, "admin_shutdown"),
        "too_many_conversions": shrink_a_photo_with_no_place_free,
    },
}

# What these documents carry besides the usual members.
MEMBERS = {
    "invalid_request": "errors",
    "insufficient_funds": "missing",
    "monthly_limit_exceeded": "missing",
    "insufficient_units": "missing_units",
    "duplicate_contact": "id",
    "no_recipients": "rejected",
}

# Numbers that cannot be read. A send leaves them out, and a route that takes one number refuses it with 422.
UNREADABLE_NUMBERS = {
    "invalid_number": "50060070012345",
    "scientific_notation": "4.86E+10",
    "missing_country_code": "601100200",
    "short_number": "112",
    "premium_number": "+48701234567",
    "special_number": "+48800123456",
}

# Numbers that can be read, and that a send leaves out all the same.
LEFT_OUT_NUMBERS = {
    "duplicate": PHONE,
    "destination_not_priced": "+48221234567",
    "opted_out": "+48601100201",
    "excluded_group": "+48601100202",
    "text_too_long": "+48601100203",
    "text_blank": "+48601100204",
    "unsupported_characters": "+48601100205",
}


def test_every_documented_error_has_a_row_with_its_status():
    documented = [
        (code, [int(status) for status in re.findall(r"\d{3}", statuses)])
        for statuses, codes, *_rest in table_rows("api.md", "Errors")
        for code in codes_in(codes)
    ]
    assert ("not_found", [404]) in documented
    covered = ERRORS | {422: ERRORS[422] | UNREADABLE_NUMBERS}
    missing = {code for code, statuses in documented if not any(code in covered.get(each, ()) for each in statuses)}
    assert missing == set()


def test_every_documented_bad_number_has_a_row():
    documented = {code for codes, *_rest in table_rows("sending.md", "Recipients") for code in codes_in(codes)}
    assert documented == UNREADABLE_NUMBERS.keys() | LEFT_OUT_NUMBERS.keys()


def test_each_error_comes_as_a_problem_document_with_its_status(shop, subtests):
    for status, rows in ERRORS.items():
        for code, provoke in rows.items():
            with subtests.test(code), transaction.atomic():
                redis_client().flushdb()
                response = provoke(shop)
                document = json_of(response)
                assert (response.status_code, document.get("code")) == (status, code), document
                assert (response["Content-Type"], document["status"]) == ("application/problem+json", status)
                assert document["detail"]
                assert document[MEMBERS.get(code, "title")]
                transaction.set_rollback(True)


def test_an_unreadable_number_is_refused_as_a_contact(shop):
    Preferences.objects.create(customer=shop.customer, add_country_code=False)
    answers = [add_contact(shop, phone=typed) for typed in UNREADABLE_NUMBERS.values()]
    assert [(each.status_code, each.json()["code"]) for each in answers] == [(422, code) for code in UNREADABLE_NUMBERS]


def test_a_send_leaves_each_bad_number_out_at_no_cost(shop):
    Preferences.objects.create(customer=shop.customer, add_country_code=False)
    shop.api.post("/opt-outs", phone=LEFT_OUT_NUMBERS["opted_out"])
    add_contact(shop, phone=LEFT_OUT_NUMBERS["excluded_group"], groups=["Byli"])
    add_contact(shop, phone=LEFT_OUT_NUMBERS["text_too_long"], first_name="a" * 81)
    add_contact(shop, phone=LEFT_OUT_NUMBERS["unsupported_characters"], first_name="Олена")
    add_contact(shop, first_name="Anna")
    bad_numbers = UNREADABLE_NUMBERS | LEFT_OUT_NUMBERS

    response = send(
        with_term(shop, "max_parts", "1"),
        to=[PHONE, *bad_numbers.values()],
        text="{{first_name}}{{first_name}}",
        exclude_groups=["Byli"],
    )

    assert (response.status_code, response.json().get("accepted")) == (202, 1), response.json()
    assert {each["code"]: each["to"] for each in response.json()["rejected"]} == bad_numbers
    assert shop.money() == ("99.84", "0.16")


def test_a_token_takes_over_a_removed_user_s_send_instead_of_being_refused(shop):
    member = shop.colleague("sender")
    send_id = shop.send(user=member.user).id
    shop.api.post(f"/sends/{send_id}/pause")
    member.delete()
    assert shop.api.post(f"/sends/{send_id}/resume").json()["status"] == "sending"
    assert Send.unscoped.values_list("user", "token").get() == (None, shop.api.row.id)


def test_a_text_that_cannot_be_stored_is_an_invalid_request(shop):
    answers = [send(shop, text=text).json() for text in ("Hej\0", "Hej \ud83d")]
    assert [(each["code"], each["errors"][0]["field"]) for each in answers] == [("invalid_request", "text")] * 2


def test_an_empty_file_is_an_invalid_request_or_a_failed_import(shop):
    assert upload(shop, b"").json()["code"] == "invalid_request"
    job = upload(shop, b"", "lista.csv", "contact-imports").json()
    assert (job["status"], job["error_code"]) == ("failed", "file_empty")
