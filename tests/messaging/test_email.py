"""Email to contacts, and email to SMS through a real IMAP server."""

import contextlib
import email
import imaplib
import subprocess
import sys
from email.message import EmailMessage
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from django.test import Client

from messaging.gateways.mail.reading import text_of
from messaging.gateways.tasks import read_mailbox
from tests.cast import PHONE, assert_books_add_up, mails
from tests.installation.running import free_port
from tests.plain import eventually


@pytest.mark.django_db(transaction=True)
def test_an_email_to_contacts_is_free_and_has_a_working_unsubscribe_header(shop, carrier, worker, settings):
    carrier()
    shop.load("Telefon;Imię;E-mail\n500600700;Żaneta;Zaneta@example.com\n500600701;Jan;")
    request = {"type": "email", "subject": "Zniżka", "text": "Cześć {{first_name}}", "all_contacts": True}
    assert shop.api.post("/sends", **request, to=["obcy@example.com"]).json()["rejected"][0]["code"] == "not_a_contact"
    worker()
    eventually(lambda: shop.listed("/messages", "to", "status", "cost") == [("zaneta@example.com", "sent", "0.00")])
    file = settings.CONFIG.home / f"mail/message-{shop.listed('/messages', 'id')[0][0]}.eml"
    mail = email.message_from_bytes(file.read_bytes(), policy=email.policy.default)
    link = mail["List-Unsubscribe"].strip("<> ")
    assert (mail["Subject"], mail["Reply-To"], mail.get_content()[:12]) == ("Zniżka", shop.owner.email, "Cześć Żaneta")
    assert link in mail.get_content()
    Client(enforce_csrf_checks=True).post(urlsplit(link).path, {"List-Unsubscribe": "One-Click"})
    assert shop.api.post("/sends", **request).json()["code"] == "no_recipients"
    assert shop.send().accepted == 1
    assert_books_add_up()


def written(body, subtype="plain", charset="utf-8", cte="quoted-printable", **headers):
    mail = EmailMessage()
    for name, value in ({"From": "anna@example.com", "Subject": "500 600 700"} | headers).items():
        mail[name] = value
    mail.set_content(body, subtype=subtype, charset=charset, cte=cte)
    return mail


@pytest.mark.parametrize("charset", ["utf-8", "iso-8859-2", "windows-1250"])
@pytest.mark.parametrize("cte", ["quoted-printable", "base64", "8bit"])
@pytest.mark.parametrize(
    ("body", "subtype"),
    [
        ("Zażółć gęślą\n\n-- \nAnna", "plain"),
        ("Zażółć gęślą\n\nPozdrawiam,\nAnna", "plain"),
        ("Zażółć gęślą\nW dniu 1.02 Jan napisał:\n> Co?", "plain"),
        ("<style>p{}</style><p>Za&#380;ółć&nbsp;<b>gęślą</b></p><div class=gmail_signature>Anna</div>", "html"),
    ],
)
def test_the_text_is_what_the_person_wrote(body, subtype, charset, cte):
    raw = written(body, subtype, charset, cte).as_bytes()
    assert text_of(email.message_from_bytes(raw, policy=email.policy.default)) == "Zażółć gęślą"


@pytest.fixture
def imap(configure):
    port = free_port()
    command = [Path(sys.executable).with_name("pymap"), "--host", "127.0.0.1", "--port", str(port), "--no-tls"]
    with subprocess.Popen(
        [
            *command,
            "--no-service",
            "admin",
            "--no-service",
            "managesieve",
            "dict",
            "--demo-user",
            "sms",
            "--demo-password",
            "tajne",
        ]
    ) as server:

        def connect():
            with contextlib.suppress(ConnectionRefusedError):
                return imaplib.IMAP4("127.0.0.1", port)

        try:
            configure(imap_url=f"imap://sms:tajne@127.0.0.1:{port}", mail_gateway="sms@example.com")
            with eventually(connect) as box:
                box.login("sms", "tajne")
                yield lambda mail: box.append("INBOX", None, None, mail.as_bytes())
        finally:
            server.terminate()


def test_only_the_secret_address_sends_and_each_email_once(shop, imap):
    gate = shop.api.post("/mail-gates", name="Biuro", sender="Sklep", allowed_from="anna@example.com").json()
    good = written(
        "<p>Paczka już czeka</p>", "html", "iso-8859-2", To=gate["address"].upper(), Subject="500 600 700, 12"
    )
    for mail in (
        good,
        good,
        written("Bez sekretu", To="sms@example.com"),
        written("Zły", To=f"sms+{'a' * 24}@example.com"),
        written("Obcy", To=gate["address"], From="x@example.com"),
    ):
        imap(mail)
    read_mailbox()
    read_mailbox()
    assert shop.listed("/messages", "to", "text") == [(PHONE, "Paczka już czeka")]
    assert ["12:" in mail.get_content() for mail in mails("anna@example.com")] == [True]
    assert shop.listed("/mail-gates", "address") == [(None,)]
    shop.api.delete(f"/mail-gates/{gate['id']}")
    imap(written("Po usunięciu", To=gate["address"]))
    read_mailbox()
    assert len(shop.statuses()) == 1
