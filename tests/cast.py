"""The customers, carriers and mailboxes that the tests act through."""

import email
import email.policy
import io
import itertools
import json
import math
import re
import struct
import uuid
import wave
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import connections
from django.test import Client
from django.utils import timezone
from django.utils.module_loading import import_string
from PIL import Image

from accounts.models import ApiToken, Customer, Membership, User
from accounts.secrets import digest
from accounts.tokens import create_token
from billing.contracts.models import Contract
from billing.offers.models import Destination, Plan, Price
from messaging.carriers.base import Inbound, Receipt
from messaging.carriers.models import Link
from messaging.contacts.imports import running
from messaging.dispatch.claims import Claimer
from messaging.dispatch.matching import AcceptedPart
from messaging.dispatch.results import Leftover, Results, record
from messaging.inbox import reactions
from messaging.inbox.models import InboundMessage
from messaging.onboarding import add_customer
from messaging.schedules.rules import due_schedules, make_send
from messaging.sends.admitting.content import SendRequest
from messaging.sends.models import Message, Slice
from messaging.sends.queueing.models import Priority
from messaging.sends.steering.starting import due_sends, start_if_due
from messaging.sends.writing.accepting import accept
from messaging.sends.writing.expansion import expand_slice
from messaging.text.outcomes import Outcome
from panel.outbox.models import Mail
from tests.plain import NIP, phones

PHONE = "+48500600700"

_serial = itertools.count(1)


def browser_of(user):
    client = Client()
    client.cookies["django_language"] = "en"
    client.force_login(user)
    return client


def json_of(response):
    """Also of a streamed answer."""
    return json.loads(response.getvalue())


class Api:
    def __init__(self, token):
        self.secret = token
        self.client = Client(headers={"Authorization": f"Bearer {token}"})

    @property
    def row(self):
        return ApiToken.unscoped.get(digest=digest(self.secret))

    def smsapi(self, action="sms.do", **fields):
        return json_of(self.client.post(f"/compat/smsapi/{action}", {"format": "json", **fields}))

    def serwersms(self, action="messages/send_sms", **fields):
        return json_of(self.client.post(f"/compat/serwersms/{action}", fields, content_type="application/json"))

    def get(self, path, **query):
        return self.client.get(f"/api/v1{path}", query)

    def post(self, path, headers=None, **body):
        return self.client.post(f"/api/v1{path}", body, content_type="application/json", headers=headers)

    def patch(self, path, **body):
        return self.client.patch(f"/api/v1{path}", body, content_type="application/json")

    def delete(self, path):
        return self.client.delete(f"/api/v1{path}")


class Company:
    def __init__(self, plan="prepaid", balance="100", sender="Sklep", **options):
        number = next(_serial)
        added = add_customer(
            Customer(name=f"Firma {number}", nip=NIP),
            f"owner{number}@example.com",
            Plan.objects.get(slug=plan),
            sender=sender,
            balance=Decimal(balance) if plan == "prepaid" else None,
            **options,
        )
        self.customer, self.password, self.token = added.customer, added.password, added.token
        self.owner = User.objects.get(email=added.email)
        self.api = Api(added.token)
        self._browser = None

    @property
    def browser(self):
        if self._browser is None or self._logged_in_on != timezone.localdate():  # A test may move the clock.
            self._browser, self._logged_in_on = browser_of(self.owner), timezone.localdate()
        return self._browser

    @property
    def contract(self):
        return Contract.objects.of(self.customer).get()

    def set_contract(self, **fields):
        Contract.objects.of(self.customer).update(**fields)

    def allow_mms(self):
        """The prepaid offer has no price for MMS."""
        poland = Destination.objects.get(slug="poland")
        Price.objects.create(
            contract=self.contract, service="mms", destination=poland, amount="0.30", valid_from="2020-01-01"
        )
        return self

    def colleague(self, role):
        user = User.objects.create_user(f"{role}{next(_serial)}@example.com")
        return Membership.objects.create(customer=self.customer, user=user, role=role)

    def send(self, to=(PHONE,), text="Hello", user=None, token=None, **options):
        return accept(self.customer, SendRequest(to, text, **options), user=user, token=token)

    def new_token(self, *scopes, **options):
        """Another token's client. Its row is `api.row`."""
        secret = create_token(self.customer, f"Token {next(_serial)}", scopes or ["send"], **options)
        return Api(secret)

    def load(self, content, name="lista.csv", **fields):
        """Import a file through the API, do the worker's part, and return the result."""
        file = SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)
        response = self.api.client.post("/api/v1/contact-imports", {"file": file, **fields})
        if response.status_code != 202:
            return response.json()
        running.run(response.json()["id"])
        return self.api.get(f"/contact-imports/{response.json()['id']}").json()

    def upload(self, content, name="zdjecie.png", **fields):
        return self.api.client.post("/api/v1/files", {"file": SimpleUploadedFile(name, content), **fields}).json()

    def listed(self, path, *names, **query):
        """Oldest first."""
        return [tuple(each[name] for name in names) for each in self.api.get(path, **query).json()["results"][::-1]]

    def contacts(self, *names, **query):
        found = self.api.get("/contacts", limit=1000, **query).json()["results"]
        return sorted(tuple((each | each["fields"]).get(name) for name in names or ["phone"]) for each in found)

    def deliver(self, count, first=500_000_000, **options):
        """Send to that many numbers, and do the workers' part."""
        self.send(phones(count, first), **options)
        expand_slices()
        Courier().deliver_all()

    def order(self, package, **fields):
        return self.api.post("/package-orders", package=package, **fields).json()

    def buy(self, package, **fields):
        proforma = self.order(package, **fields)["proforma"]
        command("book_payment", proforma["number"], proforma["gross"])

    def balance(self, *names):
        balance = self.api.get("/balance").json()
        return tuple(balance[name] for name in names)

    def invoices(self, *names, kind="vat"):
        found = [each for each in self.api.get("/invoices").json()["results"][::-1] if each["kind"] == kind]
        return [tuple(each[name] for name in names) for each in found] if names else found

    def subjects(self, pattern=""):
        return [mail["Subject"] for mail in mails(self.owner.email) if re.search(pattern, mail["Subject"])]

    def statuses(self):
        return list(Message.objects.of(self.customer).order_by("id").values_list("status", flat=True))

    def money(self):
        """Available and reserved."""
        balance = self.api.get("/balance").json()
        return balance["money"], balance["reserved"]


class Courier:
    """Does a bind's database work step by step, with no connection."""

    def __init__(self, link=None):
        self.link = link or Link.objects.get(origin="simulator")
        self.lease = uuid.uuid4()
        self.claimer = Claimer(self.link.id, self.lease)

    def claim(self, room=900):
        return self.claimer.claim(dict.fromkeys(Priority, room), room, lambda lane: True).batches

    def record(self, **results):
        record(self.link, self.lease, Results(**results))

    def accept(self, batches, outcome=None):
        messages = [message for batch in batches for message, _ in batch.messages]
        parts = [
            AcceptedPart(each.id, number, len(each.parts), each.phone, f"m{each.id}p{number}")
            for each in messages
            for number in range(1, len(each.parts) + 1)
        ]
        self.record(
            parts=parts,
            sent={each.id: len(each.parts) for each in messages},
            batches={batch.id: Leftover.NONE for batch in batches},
            receipts=[Receipt(part.carrier_id, False, (), Outcome(outcome)) for part in parts if outcome],
        )
        return messages

    def hear(self, source, destination, text):
        """An inbound message, and the worker's part."""
        self.record(inbound=[Inbound.of_text(source, destination, text)])
        react_to_inbound()

    def deliver_all(self):
        delivered = []
        while batches := self.claim():
            delivered += self.accept(batches, "delivered")
        return delivered


def expand_slices():
    """A worker's part in storing large sends."""
    for slice_id in Slice.unscoped.order_by("id").values_list("id", flat=True):
        expand_slice(slice_id)


def react_to_inbound():
    """A worker's part in answering inbound messages."""
    for message in InboundMessage.objects.filter(is_handled=False).order_by("id"):
        reactions.react(message)


def start_what_is_due():
    """A worker's part in firing schedules and starting scheduled sends."""
    for schedule in due_schedules():
        make_send(schedule.id)
    for send in due_sends():
        start_if_due(send.id)


def mails(to=None, after=0):
    stored = Mail.objects.filter(id__gt=after).order_by("id")
    found = [email.message_from_bytes(mail.content, policy=email.policy.default) for mail in stored]
    return [mail for mail in found if to in (None, mail["To"])]


def command(*arguments):
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output, stderr=io.StringIO())
    return output.getvalue()


def in_parallel(times, action):
    def run(number):
        try:
            return action(number)
        finally:
            connections.close_all()

    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(run, range(times)))


def assert_books_add_up():
    output = io.StringIO()
    try:
        call_command("check_ledger", stdout=output)
    except Exception as error:
        raise AssertionError(output.getvalue()) from error


def pdf(name="skan"):
    return SimpleUploadedFile(f"{name}.pdf", b"%PDF-1.7 " + name.encode())


def picture(kilobytes):
    Image.new("RGB", (8, 8), "red").save(content := io.BytesIO(), "PNG")
    return content.getvalue().ljust(kilobytes * 1024, b"\0")


def recording(seconds, rate=8000, channels=1):
    """A tone of 400 Hz."""
    second = b"".join(struct.pack("<h", int(9000 * math.sin(i * 800 * math.pi / rate))) * channels for i in range(rate))
    with wave.open(content := io.BytesIO(), "wb") as writer:
        writer.setparams((channels, 2, rate, 0, "NONE", ""))
        writer.writeframes(second * seconds)
    return content.getvalue()


def complain(who, day=None, **fields):
    day = day or timezone.localdate()
    form = {
        "service": "SMS",
        "event": "Nie doszły",
        "period_from": day,
        "period_to": day,
        "demand": "Zwrot",
        "key": uuid.uuid4(),
    }
    return who.browser.post("/complaints/new/", form | fields, follow=True)


def run_beat():
    """Every scheduled task of billing, in the order of the settings."""
    for name in settings.CELERY_BEAT_SCHEDULE:
        if name.startswith("billing."):
            import_string(name)()
