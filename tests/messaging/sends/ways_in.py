"""Every way in which a send can be made, edited or started.

Each is a function that prepares its way while all is well, and then returns the step that would queue a message.
"""

import dataclasses
import struct
import uuid
from base64 import b64encode
from collections.abc import Callable
from datetime import timedelta
from email.message import EmailMessage

from django.test import Client
from django.utils import timezone

from accounts.models import ApiToken
from billing.offers.models import Term
from messaging.carriers.smpp import pdu
from messaging.gateways.direct import accounts, submissions
from messaging.gateways.mail import mailbox
from messaging.inbox.models import Conversation, Reaction
from messaging.schedules.models import Schedule
from messaging.senders.models import PoolNumber
from messaging.sends.models import Send
from messaging.sends.steering import control
from messaging.sends.writing import writer
from panel.errors import Refusal
from tests.cast import PHONE, Courier, browser_of, picture, start_what_is_due
from tests.peers.web import mm7, with_content

TEXT = "Two parts. " * 20
FULL = {"text": TEXT, "sender": "Sklep"}
POOL = "+48100000001"


class Actor:
    """A colleague and a token of one customer. A way says which of them, or which other token, is its author."""

    def __init__(self, company, staff):
        self.company, self.customer, self.staff = company, company.customer, staff
        self.membership = company.colleague("sender")
        self.browser = browser_of(self.membership.user)
        self.api = company.new_token("send", "read")
        self.token = self.api.row

    def set_term(self, name, value):
        Term.objects.create(contract=self.company.contract, name=name, value=value, valid_from=timezone.localdate())


@dataclasses.dataclass
class Way:
    prepare: Callable
    callers: tuple[str, ...]  # The functions through which it reaches the admission, as module:name.
    author: str | None
    has_sender: bool
    is_sms: bool


WAYS = {}


def way(*callers, author="token", has_sender=True, is_sms=True):
    def register(prepare):
        WAYS[prepare.__name__] = Way(prepare, callers, author, has_sender, is_sms)
        return prepare

    return register


def form(**fields):
    return {"to": PHONE, "type": "full", "key": uuid.uuid4(), **FULL, **fields}


def tomorrow():
    return timezone.now() + timedelta(days=1)


def held_send(actor, **author):
    send = actor.company.send(**FULL, send_at=tomorrow(), **author)
    Send.unscoped.filter(id=send.id).update(status="held", hold="overdue", send_at=timezone.now())
    return send


def unreached_send(actor):
    control.cancel(send := actor.company.send(**FULL))
    return send


def conversation(actor, phone=PHONE):
    """Write to a phone, and return the step in which it replies."""
    PoolNumber.objects.create(number=POOL)
    actor.company.send([phone])
    courier = Courier()
    courier.deliver_all()
    return lambda: courier.hear(phone, POOL, "Halo")


@way("composer.views:_finish", author="user")
def composer(actor):
    return lambda: actor.browser.post("/send/", form())


@way("composer.views:_send_test", author="user")
def composer_trial(actor):
    return lambda: actor.browser.post("/send/", form(to="500000001", step="test", test_to=PHONE))


@way("composer.views:_finish", "sends.steering.control:change_as_read", author="user")
def composer_edit(actor):
    send = actor.company.send(send_at=tomorrow(), user=actor.company.owner)
    return lambda: actor.browser.post(f"/sends/{send.id}/edit/", form(when="now"))


@way("composer.views:_finish", author="user")
def composer_again(actor):
    send = unreached_send(actor)
    return lambda: actor.browser.post(f"/sends/{send.id}/again/", form(to="", again_of=send.id, step="confirm"))


@way("sends.views.history:resume", "sends.steering.control:resume_as_read", author="user")
def panel_resume(actor):
    send = held_send(actor, user=actor.membership.user)
    return lambda: actor.browser.post(f"/sends/{send.id}/resume/")


@way("sends.views.history:resume_held", author="user")
def panel_resume_all(actor):
    held_send(actor, user=actor.membership.user)
    return lambda: actor.browser.post("/sends/held/resume/")


@way("sends.admin:SendAdmin.resume_sends")
def admin_resume(actor):
    send = held_send(actor, token=actor.token)
    return lambda: actor.staff.post("/admin/sends/send/", {"action": "resume_sends", "_selected_action": send.id})


@way("sends.api:SendsView.post", "sends.writing.accepting:accept", "sends.writing.accepting:place")
def rest(actor):
    return lambda: actor.api.post("/sends", to=[PHONE], **FULL)


@way("sends.api:TrialView.post")
def rest_trial(actor):
    return lambda: actor.api.post("/sends/test", to=["500000001"], test_to=PHONE, **FULL)


@way("sends.api:SendView.patch")
def rest_edit(actor):
    send = actor.company.send(send_at=tomorrow(), user=actor.company.owner)
    return lambda: actor.api.patch(f"/sends/{send.id}", send_at=timezone.now() - timedelta(seconds=1), **FULL)


@way("sends.api:ResumeView.post")
def rest_resume(actor):
    send = held_send(actor, token=actor.token)
    return lambda: actor.api.post(f"/sends/{send.id}/resume")


@way("sends.api:AgainView.post")
def rest_again(actor):
    send = unreached_send(actor)
    return lambda: actor.api.post(f"/sends/{send.id}/again")


@way("sends.steering.starting:start_if_due", "sends.steering.starting:start_as_read")
def scheduled_to_numbers(actor):
    send = actor.company.send(**FULL, send_at=tomorrow(), token=actor.token)
    Send.unscoped.filter(id=send.id).update(send_at=timezone.now())
    return start_what_is_due


@way("sends.steering.starting:start_if_due", author="user")
def scheduled_to_contacts(actor):
    actor.company.api.post("/contacts", phone=PHONE)
    send = actor.company.send([], **FULL, all_contacts=True, send_at=tomorrow(), user=actor.membership.user)
    Send.unscoped.filter(id=send.id).update(send_at=timezone.now())
    return start_what_is_due


@way("sends.steering.starting:start_if_due")
def recurring(actor):
    actor.api.post("/schedules", send={"to": [PHONE], **FULL}, repeat="daily", time="10:00")
    Schedule.unscoped.update(next_run_at=timezone.now())
    return start_what_is_due


@way("gateways.smsapi.sending:_send")
def smsapi(actor):
    return lambda: actor.api.smsapi(to=PHONE, message=TEXT, **{"from": "Sklep"})


@way("gateways.smsapi.account:send_code")
def smsapi_code(actor):
    return lambda: actor.api.smsapi("mfa/codes", phone_number=PHONE, content=TEXT + "[%code%]", **{"from": "Sklep"})


@way("gateways.serwersms.messages:_send")
def serwersms(actor):
    return lambda: actor.api.serwersms(phone=PHONE, **FULL)


def direct_account(actor):
    actor.set_term("direct_access", "yes")
    account, password = accounts.open_account(actor.customer)
    actor.token = account.token
    return account, password


def submit_sm(text, esm_class=0):
    addresses = b"\0\5\0Sklep\0\1\1" + PHONE[1:].encode() + b"\0"
    body = addresses + bytes((esm_class, 0, 0, 0, 0, 1, 0, 0, 0, 0)) + struct.pack(">HH", 0x0424, len(text)) + text
    return pdu.read_message(pdu.Pdu(pdu.Command.SUBMIT_SM, 0, 1, body))


def submit(account, message):
    """What the SMPP server does with a submit_sm, without its event loop."""
    submission = submissions.prepare(account.id, message)
    try:
        return submission.answer(submission.admitted and writer.write(submission.admitted))
    except Refusal as refusal:
        return submissions.refused(refusal, submission.part).answer()


@way("gateways.direct.submissions:prepare")
def smpp(actor):
    account, _password = direct_account(actor)
    return lambda: submit(account, submit_sm(TEXT.encode()))


@way("gateways.direct.submissions:prepare")
def smpp_in_parts(actor):
    account, _password = direct_account(actor)
    submit(account, submit_sm(b"\5\0\3\7\2\1" + TEXT[:150].encode(), 0x40))
    return lambda: submit(account, submit_sm(b"\5\0\3\7\2\2" + TEXT[150:].encode(), 0x40))


@way("gateways.direct.mm7:_submit", has_sender=False, is_sms=False)
def mm7_submit(actor):
    actor.company.allow_mms()
    account, password = direct_account(actor)
    recipients = f"<Recipients><To><Number>{PHONE}</Number></To></Recipients>"
    body, kind = with_content(mm7("SubmitReq", recipients), "Kot", picture(1))
    login = b64encode(f"{account.token.login}:{password}".encode()).decode()
    return lambda: Client().post("/compat/mm7", body, content_type=kind, headers={"Authorization": f"Basic {login}"})


@way("gateways.mail.mailbox:handle")
def email(actor):
    gate, address = mailbox.open_gate(actor.customer, "Biuro", "Sklep")
    actor.token = ApiToken.unscoped.get(id=gate.token_id)
    mail = EmailMessage()
    mail["From"], mail["To"], mail["Subject"] = "anna@example.com", address, PHONE
    mail.set_content(TEXT)
    return lambda: mailbox.handle(mail.as_bytes())


@way("inbox.views:conversation", "inbox.reactions:answer", author="user", has_sender=False)
def panel_answer(actor):
    conversation(actor)()
    address = f"/inbox/{Conversation.unscoped.get().id}/"
    return lambda: actor.browser.post(address, {"text": TEXT, "key": uuid.uuid4()})


@way("inbox.api:AnswerView.post", has_sender=False)
def rest_answer(actor):
    conversation(actor)()
    address = f"/conversations/{Conversation.unscoped.get().id}/answer"
    return lambda: actor.api.post(address, text=TEXT)


@way("inbox.reactions:_send_for", author=None, has_sender=False)
def autoresponder(actor):
    hear = conversation(actor)
    Reaction.objects.create(customer=actor.customer, action="reply", target=TEXT)
    return hear


@way("inbox.reactions:_send_for", author=None, has_sender=False, is_sms=False)  # Its text is cut to fit the plan.
def forwarding(actor):
    hear = conversation(actor, "+48500000001")
    Reaction.objects.create(customer=actor.customer, action="phone", target=PHONE)
    return hear
