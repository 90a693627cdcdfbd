import re
import time

import pytest
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal import auth as totp
from django.db import IntegrityError, transaction
from django.test import Client

from accounts.models import AuditEvent, Operator, User
from tests.cast import mails

NEW_PASSWORD = "zupelnie-nowe-haslo"


def log_in(email, password):
    client = Client()
    response = client.post("/accounts/login/", {"login": email, "password": password})
    return client, response


def is_in(client):
    return client.get("/profile/").status_code == 200


def link_in(mail):
    return re.search(r"http://127\.0\.0\.1:8000(/\S+)", mail.get_content())[1]


def actions():
    return list(AuditEvent.objects.order_by("id").values_list("action", flat=True))


def code_for(secret):
    return totp.format_hotp_value(totp.hotp_value(secret, int(time.time()) // 30))


def test_logins_and_failures_are_audited(shop):
    assert not is_in(log_in(shop.owner.email, "wrong")[0])
    assert is_in(log_in(shop.owner.email, shop.password)[0])
    assert actions()[-2:] == ["login_failed", "logged_in"]
    assert AuditEvent.objects.latest("id").address == "127.0.0.1"


def test_guessing_passwords_locks_the_login_for_a_while(shop):
    for _ in range(5):
        log_in(shop.owner.email, "wrong")
    assert not is_in(log_in(shop.owner.email, shop.password)[0])


def test_a_password_is_reset_by_an_emailed_link_that_works_once(shop, client):
    client.post("/accounts/password/reset/", {"email": shop.owner.email})
    link = link_in(mails(shop.owner.email)[0])
    client.post(client.get(link).url, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD})
    assert is_in(log_in(shop.owner.email, NEW_PASSWORD)[0])
    assert "password_reset" in actions()
    assert Client().get(link).context["token_fail"]


def test_changing_the_password_ends_other_sessions(shop):
    here, elsewhere = (log_in(shop.owner.email, shop.password)[0] for _ in range(2))
    here.post(
        "/accounts/password/change/",
        {"oldpassword": shop.password, "password1": NEW_PASSWORD, "password2": NEW_PASSWORD},
    )
    assert (is_in(here), is_in(elsewhere)) == (True, False)


def test_a_new_address_counts_only_once_it_is_confirmed(shop):
    client, _ = log_in(shop.owner.email, shop.password)
    client.post("/accounts/reauthenticate/", {"password": shop.password})
    client.post("/accounts/email/", {"email": "new@example.com", "action_add": ""})
    assert not is_in(log_in("new@example.com", shop.password)[0])
    assert "new@example.com" in client.get("/accounts/email/").text
    client.post(link_in(mails("new@example.com")[0]))
    assert User.objects.get(id=shop.owner.id).email == "new@example.com"


def test_a_user_made_in_admin_must_verify_the_address(staff):
    staff.post(
        "/admin/accounts/user/add/",
        {"email": "Ewa@Example.com", "password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
        | {"memberships-TOTAL_FORMS": 0, "memberships-INITIAL_FORMS": 0},
    )
    assert NEW_PASSWORD not in AuditEvent.objects.get(action="added").details
    client, _ = log_in("ewa@example.com", NEW_PASSWORD)
    assert not is_in(client)
    client.post(link_in(mails("ewa@example.com")[0]))
    assert is_in(log_in("ewa@example.com", NEW_PASSWORD)[0])


@pytest.mark.django_db(transaction=True)
def test_staff_can_be_made_to_use_two_factor_codes(presets, time_machine):
    User.objects.create_superuser("staff@example.com", NEW_PASSWORD)
    Operator.objects.update(staff_need_two_factor=True)
    client, _ = log_in("staff@example.com", NEW_PASSWORD)
    activation = client.get("/admin/").url
    client.post("/accounts/reauthenticate/", {"password": NEW_PASSWORD})
    secret = client.get(activation).context["form"].secret
    client.post(activation, {"code": code_for(secret)})
    assert client.get("/admin/").status_code == 200
    assert secret not in str(Authenticator.objects.get(type="totp").data)

    time_machine.move_to(time.time() + 120)
    client, response = log_in("staff@example.com", NEW_PASSWORD)
    client.post(response.url, {"code": "000000"})
    assert not is_in(client)
    client.post(response.url, {"code": code_for(secret)})
    assert is_in(client)
    assert {"two_factor_added", "two_factor_failed"} <= set(actions())


def test_the_admin_has_no_login_of_its_own(presets, client):
    User.objects.create_superuser("staff@example.com", NEW_PASSWORD)
    response = client.post("/admin/login/", {"username": "staff@example.com", "password": NEW_PASSWORD})
    assert response.url.startswith("/accounts/login/")
    assert not is_in(client)


def test_the_audit_log_shows_old_and_new_values_and_cannot_be_rewritten(shop, staff):
    Operator.objects.all().delete()
    staff.post(
        f"/admin/accounts/operator/{Operator.get().id}/change/",
        {"name": "Nowy", "is_open_to_join": "on", "text_days": 365, "traffic_days": 730},
    )
    event = AuditEvent.objects.latest("id")
    assert (event.actor, event.action, event.details) == ("staff@example.com", "changed", "name: – → Nowy")
    with pytest.raises(IntegrityError), transaction.atomic():
        event.delete()
