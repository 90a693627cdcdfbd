"""The steps of logging in, as a browser takes them."""

import re
import time

from allauth.mfa.models import Authenticator
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal import auth as totp
from django.test import Client

from accounts.models import AuditEvent

NEW_PASSWORD = "zupelnie-nowe-haslo"


def log_in(email, password, **fields):
    client = Client()
    client.cookies["django_language"] = "en"
    response = client.post("/accounts/login/", {"login": email, "password": password, **fields})
    return client, response


def is_in(client):
    return client.get("/profile/").status_code == 200


def link_in(mail):
    return re.search(r"http://127\.0\.0\.1:8000(/\S+)", mail.get_content())[1]


def actions():
    return list(AuditEvent.objects.order_by("id").values_list("action", flat=True))


def code_for(secret):
    return totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))


def give_two_factor(user):
    totp.TOTP.activate(user, totp.generate_totp_secret())
    RecoveryCodes.activate(user)


def give_code(client, user, url="/accounts/2fa/reauthenticate/"):
    """Answer a page that asks for a code with a recovery code, which needs no waiting."""
    codes = Authenticator.objects.get(user=user, type="recovery_codes").wrap()
    return client.post(url, {"code": codes.get_unused_codes()[0]})


def log_in_with_code(user, password):
    client, response = log_in(user.email, password)
    give_code(client, user, response.url)
    return client
