"""One message's content harms neither its link nor the headers of its email."""

import asyncio
import email
import email.header
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.mail import EmailMessage

from messaging.carriers.base import Enclosure, Outgoing, Shared, Verdict
from messaging.carriers.connections import connection_to
from messaging.carriers.exchanges import Exchanges
from messaging.carriers.mail import MailConnection, as_email
from messaging.carriers.models import Link
from messaging.text.parts import split
from panel.outbox.backend import queue_mail
from panel.outbox.models import Mail
from panel.outbox.tasks import deliver_mail
from tests.cast import PHONE
from tests.peers.web import mm7

HIDDEN_HEADER = "=?utf-8?q?Hej=0D=0AX-Added:_1?="
TEXTS = [
    HIDDEN_HEADER,
    f"Zażółć {HIDDEN_HEADER}",
    f"{'word ' * 30}{HIDDEN_HEADER}",
    "=?utf-8?b?SGVqDQoNCkJvZHk=?=",
    "Hej\r\nX-Added: 1",
    "Hej\u2028X-Added: 1\x85\x0b",
    "ż" * 200,
    'Plain, "quoted" <text>',
]


def outgoing(kind, phone=PHONE, text="Hello", **shared):
    return Outgoing(1, phone, "Sklep", text, split("Hello"), Shared(1, kind, **shared))


def email_to(phone="a@example.com", subject="Hej", author=("Firma", "b@example.com")):
    return outgoing("email", phone, subject=subject, author=author)


def shown(header):
    return " ".join(str(email.header.make_header(email.header.decode_header(header))).split())


async def answers_to(link, *messages):
    connection, answers = connection_to(link, lambda delivery, acknowledge: None), asyncio.Queue()
    await connection.open()
    try:
        found = []
        for message in messages:
            connection.submit(message, 1, answers.put_nowait)
            assert answers.empty()
            found.append(await answers.get())
        assert connection.is_open
        return [each.refusal.reason if each.refusal else each.verdict for each in found]
    finally:
        await connection.close()


def assert_only_the_first_fails(link, bad, good):
    with ThreadPoolExecutor(1) as thread:  # A browser test may have left a loop running in this one.
        found = thread.submit(asyncio.run, answers_to(link, bad, good)).result()
    assert found == ["unsendable", Verdict.ACCEPTED]


def test_mm7_fails_a_message_with_a_damaged_file_and_keeps_a_file_s_name_in_its_header(web):
    peer = web(lambda request: (200, mm7("SubmitRsp", "<Status><StatusCode>1000</StatusCode></Status>")))
    bad = outgoing("mms", files=[Enclosure("a.png", "no-type", b"")])
    good = outgoing("mms", files=[Enclosure(f"{HIDDEN_HEADER}.png", "image/png", b"")])
    assert_only_the_first_fails(Link(protocol="mm7", url=peer.url), bad, good)
    (request,) = peer.requests
    assert b"\nX-Added" not in request.body


@pytest.mark.parametrize(
    "bad", [outgoing("full", text="\ud800"), outgoing("voice", files=[Enclosure("a.wav", "audio/wav", None)])]
)
def test_smsapi_fails_a_message_that_cannot_be_encoded(web, bad):
    link = Link(protocol="smsapi", url=web(lambda request: (200, '{"authorized": true}')).url, receipts=False)
    link.password = "token"
    assert_only_the_first_fails(link, bad, outgoing("full"))


@pytest.mark.parametrize("bad", [email_to(phone=""), email_to(author=("Firma", f"{HIDDEN_HEADER}@example.com"))])
def test_the_mail_link_fails_a_message_with_an_impossible_address(bad):
    assert_only_the_first_fails(Link(origin="mail"), bad, email_to())


def test_smpp_fails_a_message_that_cannot_be_encoded(carrier):
    assert_only_the_first_fails(carrier().link, outgoing("full", phone="+48\ud800"), outgoing("full"))


def test_a_silent_mail_server_leaves_the_loop_s_own_threads_free(settings):
    async def try_it(silent):
        loop, connection, answers = asyncio.get_running_loop(), MailConnection(), []
        loop.set_default_executor(ThreadPoolExecutor(1))
        connection.submit(email_to(), 1, answers.append)
        with (await loop.sock_accept(silent))[0]:
            await asyncio.to_thread(int)
            await asyncio.sleep(0.01)
            assert answers == []
        await connection.close()

    with socket.create_server(("127.0.0.1", 0)) as silent, ThreadPoolExecutor(1) as thread:
        silent.setblocking(False)
        settings.MAIL_SERVER = {"EMAIL_HOST": "127.0.0.1", "EMAIL_PORT": silent.getsockname()[1]}
        settings.MAIL_SERVER |= {"EMAIL_HOST_USER": "", "EMAIL_HOST_PASSWORD": ""}
        thread.submit(asyncio.run, try_it(silent)).result()


@pytest.mark.parametrize("text", TEXTS)
def test_a_title_and_a_name_stay_one_header_each(text):
    usual = email.message_from_bytes(as_email(email_to(), "panel@example.com"))
    content = as_email(email_to(subject=text, author=(text, "b@example.com")), "panel@example.com")
    mail = email.message_from_bytes(content)
    assert mail.keys() == usual.keys()
    assert shown(mail["Subject"]) == " ".join(text.split())
    ((name, address),) = email.utils.getaddresses([" ".join(mail["From"].split())])
    assert (shown(name), address) == (" ".join(text.split()), "panel@example.com")
    assert b"\n" not in content.replace(b"\r\n", b"")


def attachment(id):
    return "faktura.pdf", b"%PDF", "application/pdf"


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("attached", ["", f"{__name__}.attachment:1"])
def test_the_subject_of_our_own_mail_stays_one_header(db, settings, text, attached):
    queue_mail(EmailMessage(text, "Treść", to=["a@example.com"]), attachment=attached)
    deliver_mail()
    (file,) = (settings.CONFIG.home / "mail").glob(f"2*-{Mail.objects.get().id}.eml")
    mail = email.message_from_bytes(file.read_bytes())
    assert (shown(mail["Subject"]), mail["X-Added"], mail["To"]) == (" ".join(text.split()), None, "a@example.com")


def test_our_own_mail_to_an_address_that_hides_a_header_is_refused(db):
    queue_mail(EmailMessage("Hej", "Treść", to=["=?utf-8?q?a=0D=0AX-Added=3A_1?=@example.com"]))
    assert (Mail.objects.get().status, bytes(Mail.objects.get().content)) == ("refused", b"")


def test_a_bug_in_a_carrier_s_client_is_logged_with_its_traceback(caplog):
    class Buggy(Exchanges):
        async def hand_over(self, message):
            raise KeyError("id")

    async def verdict():
        answer = asyncio.get_running_loop().create_future()
        Buggy().submit(outgoing("full"), 1, answer.set_result)
        return (await answer).verdict

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(asyncio.run, verdict()).result() is Verdict.IN_DOUBT
    assert [record.exc_info[0] for record in caplog.records] == [KeyError]
