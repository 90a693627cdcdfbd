"""Adding the demo, with three months of history. It is lived through the product's own rules, on a moved clock."""

import contextlib
import random
import uuid
from datetime import date, datetime, time
from decimal import Decimal

import time_machine
from django.db.models import Max
from django.utils import timezone

from accounts.models import Customer, Operator
from billing.dates import Span, add_months
from billing.invoices import receivables
from billing.invoices.models import Document
from billing.ledger import postings
from billing.ledger.models import Entry
from billing.offers.models import Plan
from billing.offers.products import Product
from billing.packages import orders
from billing.packages.funds import Funds
from billing.payments.booking import book_by_hand
from billing.periods import closing
from messaging.carriers.base import Receipt
from messaging.carriers.models import Link
from messaging.contacts.models import Contact
from messaging.contacts.rules import add_to_group, ensure_group, save_contact
from messaging.demo.cast import BUSINESSES, DEMO_OPERATOR, FIRST_NAMES, LAST_NAMES, Business
from messaging.dispatch.claims import Claimer
from messaging.dispatch.matching import AcceptedPart
from messaging.dispatch.receipts import DELIVERED
from messaging.dispatch.results import Leftover, Results, record
from messaging.inbox import receiving
from messaging.inbox.models import ServiceNumber
from messaging.onboarding import NewCustomer, add_customer
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import Message
from messaging.sends.queueing.models import Priority
from messaging.sends.writing.accepting import accept
from messaging.text.kinds import MessageType
from messaging.text.outcomes import Outcome, Reason
from panel.errors import Refusal
from panel.outbox.models import Mail

MONTHS = 3
BALANCE = Decimal(100)
_PREFIXES = (500, 603, 790, 660)
_FAILURES = [Outcome("undelivered", Reason.UNDELIVERABLE), Outcome("expired", Reason.PHONE_UNREACHABLE)]


def add_demo(operator: Operator) -> list[tuple[Business, NewCustomer]]:
    if not operator.name:
        vars(operator).update(DEMO_OPERATOR)
    operator.demo_added = True
    operator.save()
    _add_numbers()
    last_mail = Mail.objects.aggregate(id=Max("id", default=0))["id"]
    today = timezone.localdate()
    chance = random.Random(1)
    days = Span(add_months(today.replace(day=1), -MONTHS), today)
    with _on(days.first):
        added = [
            (business, _open_business(business, plan))
            for business in BUSINESSES
            if (plan := Plan.objects.filter(slug=business.plan).first())
        ]
    for day in days.each_day() if operator.can_invoice else ():
        with _on(day):
            for business, new in added:
                if day.day == 1:
                    _start_month(new.customer, day)
                if day < today and day.weekday() < 5 and chance.random() < (0.8 if (today - day).days < 30 else 0.2):
                    _send(new.customer, business, chance)
            if day < today:
                _deliver(chance)
    for _business, new in added:
        _hear_a_reply(new.customer)
        if (funds := Funds.of(new.customer)).prepaid and funds.money != BALANCE:
            postings.adjust(new.customer.id, BALANCE - funds.money, Entry.Kind.ADJUSTMENT, "demo", "demo")
    Mail.objects.filter(id__gt=last_mail).delete()
    return added


def _on(day: date) -> time_machine.travel:
    return time_machine.travel(min(timezone.make_aware(datetime.combine(day, time(10))), timezone.now()).timestamp())


def _add_numbers() -> None:
    bronze = Product.objects.filter(slug="number-bronze").first()
    for number, kind, activation, price in (
        ("+48100000010", "shared", None, 0),
        ("+48100000011", "own", bronze, 0),
        ("7200", "premium", None, 2),
    ):
        ServiceNumber.objects.get_or_create(
            number=number,
            defaults={"kind": kind, "activation": activation, "premium_price": price, "is_invented": True},
        )


def _open_business(business: Business, plan: Plan) -> NewCustomer:
    customer = Customer(
        name=business.name, nip=business.nip, address="ul. Zmyślona 1\n00-000 Przykładowo", is_demo=True
    )
    new = add_customer(customer, f"{business.login}@example.com", plan, sender=business.sender)
    for number, (first, last) in enumerate(zip(FIRST_NAMES * 2, LAST_NAMES * 3, strict=True), 100):
        save_contact(Contact(customer=customer), {"phone": f"799990{number}", "first_name": first, "last_name": last})
    add_to_group(Contact.objects.of(customer), ensure_group(customer, "Stali klienci"))
    return new


def _start_month(customer: Customer, day: date) -> None:
    for contract in closing.unclosed_contracts(period := add_months(day, -1)).filter(customer=customer):
        closing.close(contract, period)
    if Funds.of(customer).prepaid:
        with contextlib.suppress(Refusal):
            orders.place(customer, "top-up", Decimal(60))
    for document in receivables.unpaid_documents(Document.objects.of(customer)):
        book_by_hand([document], document.receivable.unpaid)


def _send(customer: Customer, business: Business, chance: random.Random) -> None:
    count = int(business.usual_count * chance.uniform(0.4, 1.5))
    to = [f"+48{chance.choice(_PREFIXES)}000{chance.randrange(1000):03}" for _ in range(count)]
    with contextlib.suppress(Refusal):  # Like a real customer, it may run out of funds.
        accept(
            customer,
            SendRequest(
                list(dict.fromkeys(to)), business.text, sender=business.sender if chance.random() < 0.7 else ""
            ),
        )


def _deliver(chance: random.Random) -> None:
    """Does the simulator's part, with a few failures."""
    link = Link.objects.get(origin=Link.Origin.SIMULATOR)
    lease = uuid.uuid4()
    while batches := Claimer(link.id, lease).claim(dict.fromkeys(Priority, 2000), 2000, lambda lane: lane.demo).batches:
        results = Results(batches={batch.id: Leftover.NONE for batch in batches})
        for message in (message for batch in batches for message, _numbers in batch.messages):
            results.sent[message.id] = 1
            results.parts.append(AcceptedPart(message.id, 1, 1, message.phone, f"demo{message.id}"))
            results.receipts.append(
                Receipt(
                    f"demo{message.id}", False, (), chance.choice(_FAILURES) if chance.random() < 0.04 else DELIVERED
                )
            )
        record(link, lease, results)


def _hear_a_reply(customer: Customer) -> None:
    if message := Message.objects.of(customer).filter(send__type=MessageType.ECO, status="delivered").last():
        with contextlib.suppress(Refusal):
            receiving.simulate(customer, message.phone, message.source, "Dziękuję za wiadomość!")
