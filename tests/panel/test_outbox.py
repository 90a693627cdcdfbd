import socket

import pytest
from django.conf import settings as configured
from django.core.mail import EmailMessage
from django.db import transaction

from accounts.mail import send_mail
from panel.outbox.backend import queue_mail
from panel.outbox.models import Mail
from panel.outbox.tasks import deliver_mail
from tests.cast import mails

MESSAGE = EmailMessage("Zażółć", "Treść", to=["a@example.com"])


def test_mail_is_stored_with_its_cause_and_once_for_a_key(db):
    with pytest.raises(RuntimeError), transaction.atomic():
        queue_mail(MESSAGE)
        raise RuntimeError
    for _ in range(2):
        queue_mail(MESSAGE, "key")
    assert Mail.objects.count() == 1


def test_mail_waits_while_the_server_is_down(db, settings, time_machine):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        settings.MAIL_SERVER = {"EMAIL_HOST": "127.0.0.1", "EMAIL_PORT": closed.getsockname()[1]}
        settings.MAIL_SERVER |= {"EMAIL_HOST_USER": "", "EMAIL_HOST_PASSWORD": ""}
        queue_mail(MESSAGE)
        deliver_mail()
    mail = Mail.objects.get()
    assert (mail.status, mail.attempts) == ("waiting", 1)
    settings.MAIL_SERVER = None
    time_machine.move_to(mail.due_at)
    deliver_mail()
    (file,) = (configured.CONFIG.home / "mail").glob(f"*-{mail.id}.eml")
    assert "Treść" in file.read_text()
    assert bytes(Mail.objects.get().content) == b""


def test_a_name_stays_text_in_a_mail(db):
    send_mail("sender_decided", {"sender": {"name": "A & <B>", "status": "rejected"}}, "a@example.com", "en")
    assert mails()[0]["Subject"] == "Sender A & <B>:"
