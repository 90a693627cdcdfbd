"""The one writer: groups, refusals within them, details of single messages, and callers who are blocked."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import connection, connections, transaction
from django.utils import timezone, translation

from billing.ledger import postings
from billing.ledger.models import Account, Charge, Entry
from messaging.optouts.rules import opt_out
from messaging.sends.admitting.admission import admit
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.orders import Order
from messaging.sends.models import Message, Send
from messaging.sends.queueing.models import Batch
from messaging.sends.steering import control
from messaging.sends.writing import storing, writer
from panel import sql
from tests.cast import PHONE, Courier, assert_books_add_up, expand_slices, in_parallel, start_what_is_due
from tests.plain import eventually, phones

committing = pytest.mark.django_db(transaction=True)
KEYS = {"id", "send_id", "charge_id", "message_ids", "created_at", "started_at", "not_before", "expires_at"}
MIXED = [
    {"text": 'a "b" \\ %s'},
    {"text": "Żółć 😀" * 20, "sender": "Sklep", "to": [*phones(9), "1"]},
    {"text": "b", "to": phones(3, 603_000_000)},
]


def admitted(who, to=(PHONE,), text="Hello", order=None, **request):
    return admit(Order(who.customer, SendRequest(to, text, **request), **order or {}))


def codes(outcomes):
    return [getattr(outcome, "code", "stored") for outcome in outcomes]


def stored_rows():
    assert_books_add_up()
    tables = (Account, Send, Charge, Message, Batch)
    return [
        [{key: row[key] for key in row.keys() - KEYS} for row in each.unscoped.order_by("id").values()]
        for each in tables
    ]


@pytest.mark.parametrize("plan", ["prepaid", "abonament-2000", "miesieczny-1000", "smsc"])
def test_a_group_leaves_the_same_rows_as_its_sends_one_by_one(company, plan):
    shop = company(plan)
    with transaction.atomic():
        writer.write_group([admitted(shop, **options) for options in MIXED])
        together = stored_rows()
        transaction.set_rollback(True)
    for options in MIXED:
        shop.send(**options)
    assert together == stored_rows()


def test_a_refusal_touches_no_other_send_and_each_account_gets_one_entry(company):
    poor, suspended, rich = company(balance="0.40"), company(), company()
    revoked = rich.new_token().row
    group = [
        *(admitted(poor, phones(count), sender="Sklep") for count in (1, 3, 1)),
        admitted(suspended),
        admitted(rich, order={"token": revoked}),
        admitted(rich, [PHONE]),
        admitted(rich, [PHONE, "500000001"]),
        admitted(rich, ["500000002"]),
    ]
    suspended.set_contract(status="suspended")
    type(revoked).unscoped.filter(id=revoked.id).update(revoked_at=timezone.now())
    opt_out(rich.customer, [PHONE], "panel")
    outcomes = writer.write_group(group)
    assert codes(outcomes) == [
        *("stored", "insufficient_funds", "stored", "contract_not_active", "token_revoked", "no_recipients"),
        *("stored", "stored"),
    ]
    assert outcomes[6].send.rejected == [(PHONE, "opted_out")]
    entries = Entry.unscoped.filter(kind="reserve").order_by("customer").values_list("customer", "reserved")
    assert list(entries) == [(poor.customer.id, Decimal("0.32")), (rich.customer.id, Decimal("0.32"))]
    assert_books_add_up()


def test_a_package_that_runs_out_within_a_group_is_not_overdrawn(shop):
    shop.buy("sms-500")
    outcomes = writer.write_group([admitted(shop, phones(100), sender="Sklep") for _ in range(6)])
    assert codes(outcomes)[:5] == ["stored"] * 5
    assert Account.unscoped.get(kind="package").available == 0
    assert_books_add_up()


def test_the_statements_of_a_group_do_not_grow_with_its_sends(company, monkeypatch):
    customers, statements, prepared = [company() for _ in range(4)], [], sql.prepared

    def count(senders):
        group = [admitted(who, order={"idempotency_key": f"{len(senders)}:{n}"}) for n, who in enumerate(senders)]
        statements.clear()
        with monkeypatch.context() as patch, connection.execute_wrapper(lambda run, *given: note(run, *given)):
            patch.setattr(sql, "prepared", lambda *given: note(prepared, *given))
            assert set(codes(writer.write_group(group))) == {"stored"}
        return len(statements)

    def note(run, statement, *rest):
        statements.append(statement)
        return run(statement, *rest)

    count(customers)  # What is remembered is read once.
    assert count(customers * 5) == count(customers[:1]) < 12


def test_a_key_or_a_reference_counts_once_within_a_group_too(shop):
    key, unique = {"idempotency_key": "a"}, {"unique_references": True}
    first, repeat, other, *referenced = writer.write_group(
        [
            *(admitted(shop, text=text, order=key) for text in ("Hello", "Hello", "Other")),
            *(admitted(shop, reference="r1", order=unique) for _ in range(2)),
        ]
    )
    assert (repeat.send.id, other.code, codes(referenced)) == (
        first.send.id,
        "idempotency_key_reused",
        ["stored", "reference_used"],
    )
    assert Send.unscoped.count() == 2


@committing
def test_funds_that_vanish_while_a_group_is_stored_are_not_overdrawn(shop, monkeypatch):
    reserve = postings.reserve

    def after_a_refund(charges):
        monkeypatch.setattr(postings, "reserve", reserve)
        in_parallel(1, lambda _: postings.adjust(shop.customer.id, Decimal(-100), Entry.Kind.ADJUSTMENT, "refund"))
        return reserve(charges)

    monkeypatch.setattr(postings, "reserve", after_a_refund)
    assert codes(writer.write_group([admitted(shop)])) == ["insufficient_funds"]
    assert (shop.money(), Send.unscoped.count()) == (("0.00", "0.00"), 0)


@pytest.mark.parametrize("is_scheduled", [False, True])
@pytest.mark.parametrize("at_once", [1, 5000])
def test_each_message_has_its_own_text_reference_time_and_validity(
    shop, time_machine, monkeypatch, is_scheduled, at_once
):
    monkeypatch.setattr(storing, "MAX_STORED_AT_ONCE", at_once)
    start = timezone.now()
    soon, later = ((start + timedelta(hours=hours)).isoformat() for hours in (1, 2))
    send = shop.send(
        ["500000001", "nonsense", "603000002", "500000003", "500000004"],
        texts=["one", "none", "two", "three", "four"],
        references=["a", "b", "c", "", "e"],
        times=["", "", later, soon, later],
        validities=["", "", "", "", soon],
        send_at=start + timedelta(minutes=1) if is_scheduled else None,
    )
    left = []
    for minutes in (2, 61, 121):
        time_machine.move_to(start + timedelta(minutes=minutes))
        start_what_is_due()
        expand_slices()
        control.pause(send)
        control.resume(send)
        control.spread(send, 0)
        left.append([(message.phone[-1], message.text) for message in Courier().deliver_all()])
    assert left == [[("1", "one")], [("3", "three")], [("2", "two")]]
    assert sorted(send.messages.values_list("own_text", "reference", "reason")) == [
        ("four", "e", "validity_passed"),
        ("one", "a", ""),
        ("three", None, ""),
        ("two", "c", ""),
    ]
    assert_books_add_up()


def test_the_writer_returns_the_messages_as_they_were_stored(shop, company, monkeypatch):
    monkeypatch.setattr(storing, "MAX_MESSAGES_IN_STATEMENT", 2)
    to, own = ["500000001", "603000002", "500000003"], {"texts": ["a", "b" * 200, "c"], "references": ["x", "y", "z"]}
    group = [admitted(who, to, sender="Sklep", order={"wants_ids": True}, **own) for who in (shop, company())]
    for written in writer.write_group(group):
        returned, stored = written.messages(), written.send.messages.order_by("id")
        shown = [
            [(each.id, each.phone, each.source, each.text, each.reference, each.parts, each.cost) for each in messages]
            for messages in (returned, stored)
        ]
        assert shown[0] == shown[1]
        assert len(written.message_ids) == 3


@committing
def test_threads_and_asyncio_write_together_and_never_overdraw(company):
    shop = company(balance="1.60")

    async def eight_at_once(sends):
        return await asyncio.gather(*map(writer.write_async, sends), return_exceptions=True)

    def from_a_thread(number):
        if number == 0:
            return codes(asyncio.run(eight_at_once([admitted(shop) for _ in range(8)])))
        return [shop.api.post("/sends", to=[PHONE], text="a").json().get("code", "stored")]

    outcomes = [code for some in in_parallel(9, from_a_thread) for code in some]
    assert (outcomes.count("stored"), outcomes.count("insufficient_funds")) == (10, 6)
    assert shop.money() == ("0.00", "1.60")
    assert_books_add_up()


@committing
def test_a_refusal_is_worded_in_its_caller_s_language(company):
    with translation.override("en"):
        send = admitted(company(balance="0"))
    with translation.override("pl"):
        assert "more than your balance" in str(writer.gatherer.submit(send).result())


@committing
def test_a_fault_in_one_send_fails_only_that_send(shop, company):
    faulty = admitted(shop, order={"alongside": lambda: sql.rows("SELECT 1 / 0")})
    sends = [admitted(shop), faulty, admitted(shop), admitted(company())]
    with writer.gatherer._changed:  # So that all four are one group.
        futures = [writer.gatherer.submit(send) for send in sends]
    assert [type(future.exception()).__name__ for future in futures] == [
        "NoneType",
        "DataError",
        "NoneType",
        "NoneType",
    ]
    assert Send.unscoped.count() == 3
    assert_books_add_up()


@committing
def test_while_a_large_gateway_send_is_stored_binds_and_other_customers_go_on(shop, company, monkeypatch):
    neighbour, is_stored, may_commit, store = company(), threading.Event(), threading.Event(), storing.Rows.store
    shop.send(phones(3))
    shop.load("\n".join(phones(20, 603_000_000)), group="Wszyscy")

    def slowly(rows, group):
        written = store(rows, group)
        if group[0].send.groups:
            is_stored.set()
            assert may_commit.wait(30)
        return written

    def call_the_gateway():
        try:
            return shop.api.smsapi(group="Wszyscy", message="Hej")["count"]
        finally:
            connections.close_all()

    monkeypatch.setattr(storing.Rows, "store", slowly)
    with ThreadPoolExecutor() as pool:
        large = pool.submit(call_the_gateway)
        assert is_stored.wait(30)
        try:
            own, others = (writer.gatherer.submit(admitted(who)) for who in (shop, neighbour))
            assert others.result(20).send.id
            sql.rows("SET lock_timeout = '5s'")
            assert len(Courier().deliver_all()) == 4  # Settling three of them needs the busy customer's account.
            assert not own.done()
        finally:
            sql.rows("RESET lock_timeout")
            may_commit.set()
        assert large.result() == 20
    assert eventually(own.done) and own.result().send.id
    assert_books_add_up()
