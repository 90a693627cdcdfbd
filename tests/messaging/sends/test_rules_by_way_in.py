"""The table of rules against ways in: each rule stops a message, whichever way it comes."""

import ast
import inspect
from pathlib import Path

import pytest
from django.db import connection, transaction

import messaging
from billing.contracts import endings
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from messaging.optouts.rules import opt_out
from messaging.senders.models import Sender
from messaging.sends.models import Message
from messaging.sends.writing import writer
from tests.cast import PHONE, Courier, assert_books_add_up
from tests.messaging.sends.ways_in import WAYS, Actor


def empty_the_account(actor, way):
    available = Account.objects.of(actor.customer).get(kind="money").available
    postings.adjust(actor.customer.id, -available, Entry.Kind.ADJUSTMENT, "emptied")


def author_of(actor, way):
    row = actor.token if way.author == "token" else actor.membership
    return type(row).unscoped.filter(id=row.id)


def remove_the_author(actor, way):
    if way.author == "token":
        author_of(actor, way).update(revoked_at=actor.token.created_at)
    else:
        author_of(actor, way).delete()


# Each rule: the ways that it applies to, and how to break it.
RULES = {
    "suspended": (lambda way: True, lambda actor, way: actor.company.set_contract(status="suspended")),
    "restricted": (lambda way: True, lambda actor, way: actor.company.set_contract(status="restricted")),
    "terminated for spam": (lambda way: True, lambda actor, way: endings.terminate(actor.company.contract, "spam")),
    "no funds": (lambda way: True, empty_the_account),
    "opted out": (lambda way: True, lambda actor, way: opt_out(actor.customer, [PHONE], "panel")),
    "sender rejected": (lambda way: way.has_sender, lambda actor, way: Sender.unscoped.update(status="rejected")),
    "too many parts": (lambda way: way.is_sms, lambda actor, way: actor.set_term("max_parts", "1")),
    "author removed": (lambda way: way.author, remove_the_author),
    "own limit": (lambda way: way.author, lambda actor, way: author_of(actor, way).update(monthly_limit=0)),
}
# Its messages were checked against opt-outs when they were stored, and are checked again as they leave.
STORED_EARLIER = {"panel_resume", "panel_resume_all", "admin_resume", "rest_resume", "scheduled_to_numbers"}
# What leads to the admission or the writer, by the module that it is imported from.
DOORS = {
    "messaging.sends.writing.accepting": {"accept", "place"},
    "messaging.sends.admitting.admission": {"admit"},
    "messaging.sends.steering.control": {"change", "resume"},
    "messaging.sends.steering.starting": {"start_as_read", "start_if_due"},
    "messaging.sends.writing.writer": {"write", "write_async", "write_group"},
    "messaging.inbox.reactions": {"answer"},
}
NOT_WAYS_IN = {
    "demo.history:_send": "Invented history, through `accept`.",
    "duties:duties": "Only times the start of scheduled sends.",
    "gateways.direct.smpp:CustomerSession._submit": "Writes what `prepare` admitted. tests/gateways binds to it.",
    "sends.steering.causes:_obstacles_to": "Only asks, to say why a send is held.",
    "sends.writing.approval:Approver.approve": "The admission's own second look.",
    "sends.writing.writer:write": "The writer itself.",
}


@pytest.fixture
def actor(shop, staff, configure):
    configure(imap_url="imap://127.0.0.1", mail_gateway="sms@example.com")
    return Actor(shop, staff)


def name_of(module, qualified_name):
    return f"{module.removeprefix('messaging.')}:{qualified_name.rpartition('<locals>.')[2]}"


@pytest.mark.parametrize("name", WAYS)
def test_every_rule_stops_a_message_that_would_otherwise_leave(actor, name):
    way = WAYS[name]
    send = way.prepare(actor)
    found = {}
    for rule, (applies, break_it) in {"none": (lambda way: True, lambda actor, way: None), **RULES}.items():
        if applies(way):
            with transaction.atomic():
                break_it(actor, way)
                send()
                queued = Message.unscoped.filter(status="queued").count()
                found[rule] = queued, [message.phone for message in Courier().deliver_all()]
                transaction.set_rollback(True)
    expected = dict.fromkeys(found, (0, [])) | {"none": (1, [PHONE])}
    assert found == expected | ({"opted out": (1, [])} if name in STORED_EARLIER else {})


@pytest.mark.parametrize("name", WAYS)
def test_every_way_in_reaches_the_writer_outside_a_transaction_of_its_own(actor, name, monkeypatch):
    send = WAYS[name].prepare(actor)
    callers, depths, write_group, depth = set(), [], writer.write_group, len(connection.atomic_blocks)

    def watched(group, patience=None):
        depths.append(len(connection.atomic_blocks))
        callers.update(
            name_of(each.frame.f_globals["__name__"], each.frame.f_code.co_qualname) for each in inspect.stack(0)
        )
        return write_group(group, patience)

    monkeypatch.setattr(writer, "write_group", watched)
    send()
    assert depths == [depth]
    # SMPP admits in one step and writes in the next.
    claimed = {caller.rpartition(":")[0] for caller in WAYS[name].callers} - {"gateways.direct.submissions"}
    assert claimed <= {caller.rpartition(":")[0] for caller in callers}
    assert_books_add_up()


def functions_that_use_a_door(path, module):
    tree = ast.parse(path.read_text())
    doors = set(DOORS.get(module, ()))
    for imported in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)):
        for alias in imported.names:
            if alias.name in DOORS.get(imported.module, ()):
                doors.add(alias.asname or alias.name)
            doors |= {
                f"{alias.asname or alias.name}.{door}" for door in DOORS.get(f"{imported.module}.{alias.name}", ())
            }

    def walk(node, owner):
        for child in ast.iter_child_nodes(node):
            if isinstance(child, ast.ClassDef):
                yield from walk(child, f"{child.name}.")
            elif isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef):
                yield from walk(child, (owner if owner.endswith(".") else "") + child.name)
            elif isinstance(child, ast.Name | ast.Attribute) and ast.unparse(child) in doors and owner:
                yield name_of(module, owner)
            else:
                yield from walk(child, owner)

    return set(walk(tree, ""))


def test_no_way_in_is_missing_from_the_table():
    root, found = Path(messaging.__file__).parent, set()
    for path in root.rglob("*.py"):
        found |= functions_that_use_a_door(path, ".".join(path.relative_to(root.parent).with_suffix("").parts))
    assert found == {caller for way in WAYS.values() for caller in way.callers} | NOT_WAYS_IN.keys()


def test_only_the_writer_s_modules_store_messages_or_reserve_money():
    root = Path(messaging.__file__).parent
    signs = ("INSERT INTO sends_message", "insert_messages(", "postings.reserve(", "Message.objects.create(")
    storing = {path.name for path in root.rglob("*.py") if any(sign in path.read_text() for sign in signs)}
    assert storing == {"expansion.py", "storing.py", "writer.py"}
