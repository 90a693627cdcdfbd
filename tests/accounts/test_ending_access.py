"""Whatever changes a password or two-factor ends all the access that was granted before."""

import re
from datetime import timedelta
from unittest import mock

import pytest
from allauth.usersessions.models import UserSession
from django.contrib.auth.hashers import PBKDF2PasswordHasher
from django.contrib.auth.models import AbstractBaseUser
from django.contrib.sessions.models import Session
from django.test import Client
from django.utils import timezone

from accounts.models import ApiToken, User
from accounts.tasks import clear_sessions
from tests.accounts.logging_in import (
    NEW_PASSWORD,
    actions,
    code_for,
    give_code,
    give_two_factor,
    is_in,
    link_in,
    log_in,
    log_in_with_code,
)
from tests.browsing import open_form
from tests.cast import browser_of, command, mails

NEW_PASSWORDS = {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD}


class Login:
    """An owner who is logged in here and elsewhere, and has a link of every kind pending."""

    def __init__(self, shop, staff, has_two_factor):
        self.user, self.password, self.staff = shop.owner, shop.password, staff
        shop.colleague("owner")
        if has_two_factor:
            give_two_factor(self.user)
        self.here, self.elsewhere = (self.confirmed_browser(has_two_factor) for _ in range(2))
        self.half_done = log_in(self.user.email, self.password)[0] if has_two_factor else None
        self.elsewhere.post("/accounts/email/", {"email": "thief@example.com", "action_add": ""})
        self.elsewhere.post("/users/", {"email": "friend@example.com", "role": "owner"})
        Client().post("/accounts/password/reset/", {"email": self.user.email})
        self.links = {to: link_in(mails(to)[-1]) for to in ("thief@example.com", "friend@example.com", self.user.email)}

    def confirmed_browser(self, has_two_factor):
        if has_two_factor:
            client = log_in_with_code(self.user, self.password)
            give_code(client, self.user)
        else:
            client, _ = log_in(self.user.email, self.password)
            client.post("/accounts/reauthenticate/", {"password": self.password})
        return client

    def what_works(self):
        works = {
            "session": is_in(self.elsewhere),
            "address": Client().get(self.links["thief@example.com"]).context["confirmation"],
            "invitation": Client().get(self.links["friend@example.com"]).status_code == 200,
            "reset": Client().get(self.links[self.user.email]).status_code == 302,
            "half-done login": self.half_done and self.half_done.get("/accounts/2fa/authenticate/").status_code == 200,
        }
        return {name for name, value in works.items() if value}

    def staff_action(self, name):
        self.staff.post("/admin/accounts/user/", {"action": name, "_selected_action": self.user.id})


def change_password(login):
    login.here.post("/accounts/password/change/", {"oldpassword": login.password} | NEW_PASSWORDS)


def reset_password(login):
    client = Client()
    client.post(client.get(login.links[login.user.email]).url, NEW_PASSWORDS)


def set_password_in_admin(login):
    login.staff.post(f"/admin/accounts/user/{login.user.id}/password/", NEW_PASSWORDS)


def set_password_by_command(login):
    with mock.patch("getpass.getpass", return_value=NEW_PASSWORD):
        command("changepassword", login.user.email)


def turn_two_factor_on(login):
    secret = login.here.get("/accounts/2fa/totp/activate/").context["form"].secret
    codes = login.here.post("/accounts/2fa/totp/activate/", {"code": code_for(secret)}, follow=True)
    assert len(codes.context["unused_codes"]) == 10


def turn_two_factor_off(login):
    login.here.post("/accounts/2fa/totp/deactivate/")


def make_recovery_codes(login):
    login.here.post("/accounts/2fa/recovery-codes/generate/")


def remove_two_factor_in_admin(login):
    login.staff_action("remove_two_factor")


def log_out_the_others(login):
    login.here.post("/accounts/sessions/")


def log_out_in_admin(login):
    login.staff_action("log_out")


def bar_and_let_back_in(login):
    for is_active in ([], ["on"]):
        open_form(login.staff, f"/admin/accounts/user/{login.user.id}/change/", "email").send(is_active=is_active)


@pytest.mark.parametrize(
    ("change", "has_two_factor", "stays_in", "notice"),
    [
        (change_password, True, True, "Twoje hasło zostało zmienione"),
        (reset_password, True, False, "Twoje hasło zostało zmienione"),
        (set_password_in_admin, True, False, "Twoje hasło zostało zmienione"),
        (set_password_by_command, False, False, "Twoje hasło zostało zmienione"),
        (turn_two_factor_on, False, True, "Weryfikacja dwuetapowa jest włączona"),
        (turn_two_factor_off, True, True, "Weryfikacja dwuetapowa jest wyłączona"),
        (make_recovery_codes, True, True, "Masz nowe kody odzyskiwania"),
        (remove_two_factor_in_admin, True, False, "Weryfikacja dwuetapowa jest wyłączona"),
        (log_out_the_others, True, True, None),
        (log_out_in_admin, True, False, None),
        (bar_and_let_back_in, True, False, None),
    ],
)
def test_a_change_ends_other_sessions_and_every_pending_link(
    shop, staff, django_capture_on_commit_callbacks, change, has_two_factor, stays_in, notice
):
    login = Login(shop, staff, has_two_factor)
    assert len(login.what_works()) == (5 if has_two_factor else 4)
    earlier = len(shop.subjects())
    with django_capture_on_commit_callbacks(execute=True):
        change(login)
    assert login.what_works() == set()
    assert is_in(login.here) == stays_in
    assert shop.subjects()[earlier:] == ([f"Panel Klienta: {notice}"] if notice else [])
    assert is_in(staff)


def test_a_stronger_hash_or_a_new_name_ends_nothing(shop, settings):
    settings.PASSWORD_HASHERS = [*settings.PASSWORD_HASHERS, "django.contrib.auth.hashers.PBKDF2PasswordHasher"]
    weak = PBKDF2PasswordHasher().encode(shop.password, "salt", iterations=1)
    User.objects.filter(id=shop.owner.id).update(password=weak)
    client, _ = log_in(shop.owner.email, shop.password)
    client.post("/profile/", {"name": "Ewa", "language": "pl"})
    user = User.objects.get(id=shop.owner.id)
    assert (user.name, user.password == weak, user.access_stamp, shop.subjects()) == ("Ewa", False, "", [])
    # With no stamp, sessions from before there were stamps go on.
    assert user.get_session_auth_hash() == AbstractBaseUser.get_session_auth_hash(user)


SENSITIVE_PAGES = [
    "/accounts/2fa/recovery-codes/",
    "/accounts/2fa/recovery-codes/download/",
    "/accounts/2fa/recovery-codes/generate/",
    "/accounts/2fa/totp/deactivate/",
    "/accounts/email/",
    "/accounts/password/change/",
    "/users/",
    "/tokens/",
    "/smpp-accounts/",
    "/mail-gates/",
    "/webhooks/",
    "/inbox/rules/",
    "/privacy/",
    "/privacy/export/",
    "/admin/accounts/user/",
]


def test_with_two_factor_on_sensitive_pages_ask_for_a_code_and_take_no_password(shop, time_machine):
    User.objects.filter(id=shop.owner.id).update(is_staff=True, is_superuser=True)
    give_two_factor(shop.owner)
    client = log_in_with_code(shop.owner, shop.password)

    def asking():
        found = []
        for url in SENSITIVE_PAGES:
            response = client.get(url)
            response.getvalue()  # The export is streamed.
            if response.status_code != 200:
                assert response.url.startswith("/accounts/2fa/reauthenticate/")
                found.append(url)
        return found

    client.post("/accounts/reauthenticate/", {"password": shop.password})
    assert asking() == SENSITIVE_PAGES
    key = client.session.session_key
    give_code(client, shop.owner)
    assert client.session.session_key != key
    assert asking() == []
    time_machine.move_to(timezone.now() + timedelta(minutes=6))
    assert asking() == SENSITIVE_PAGES


def test_a_form_waits_for_the_code_unless_it_was_abandoned_or_holds_a_password(shop):
    give_two_factor(shop.owner)
    abandoning, patient = browser_of(shop.owner), browser_of(shop.owner)
    patient.post("/accounts/password/change/", {"oldpassword": shop.password} | NEW_PASSWORDS)
    assert NEW_PASSWORD not in str(dict(patient.session))
    abandoning.post("/tokens/", {"name": "Abandoned", "scopes": "send"})
    give_code(abandoning, shop.owner, abandoning.get("/tokens/").url)
    give_code(patient, shop.owner, patient.post("/tokens/", {"name": "CRM", "scopes": "send"}).url)
    assert [token.name for token in ApiToken.unscoped.filter(created_by=shop.owner)] == ["CRM"]


def test_the_page_for_a_code_mentions_recovery_codes_and_a_wrong_one_warns_the_holder_once(shop):
    give_two_factor(shop.owner)
    client, response = log_in(shop.owner.email, shop.password)
    for _ in range(2):
        assert "recovery codes" in client.post(response.url, {"code": "1"}).text
    assert len(shop.subjects("Błędny kod")) == 1


def test_two_factor_has_one_polish_name_and_one_audit_event(shop, django_capture_on_commit_callbacks):
    client, _ = log_in(shop.owner.email, shop.password)
    client.cookies["django_language"] = "pl"
    client.post("/accounts/reauthenticate/", {"password": shop.password})
    activation = client.get("/accounts/2fa/totp/activate/")
    with django_capture_on_commit_callbacks(execute=True):
        client.post("/accounts/2fa/totp/activate/", {"code": code_for(activation.context["form"].secret)})
    pages = ["", "reauthenticate/", "recovery-codes/", "recovery-codes/generate/", "totp/deactivate/"]
    texts = [activation.text, *(client.get(f"/accounts/2fa/{page}").text for page in pages)]
    texts += [client.post("/accounts/2fa/totp/deactivate/", follow=True).text, *(m.get_content() for m in mails())]
    assert set(re.findall(r"dwu(?:etap|skład)|autoryzac", " ".join(texts).lower())) == {"dwuetap"}
    assert [each for each in actions() if "two_factor" in each] == ["two_factor_added", "two_factor_removed"]


def test_a_session_ends_when_idle_unless_remembered_and_always_after_two_weeks(shop, time_machine):
    User.objects.create_superuser("staff@example.com", NEW_PASSWORD)
    idle, busy = (log_in(shop.owner.email, shop.password)[0] for _ in range(2))
    remembered, _ = log_in(shop.owner.email, shop.password, remember="on")
    staff, _ = log_in("staff@example.com", NEW_PASSWORD, remember="on")
    start = timezone.now()
    time_machine.move_to(start + timedelta(hours=7))
    assert len(busy.get("/accounts/sessions/").context["sessions"]) == 3
    time_machine.move_to(start + timedelta(hours=13))
    assert [is_in(each) for each in (idle, busy, remembered, staff)] == [False, True, True, False]

    time_machine.move_to(start + timedelta(days=13))
    remembered.post("/accounts/reauthenticate/", {"password": shop.password})  # A new key, but no new life.
    assert is_in(remembered)
    time_machine.move_to(start + timedelta(days=14, minutes=1))
    assert "Your session has ended" in remembered.get("/profile/", follow=True).text
    clear_sessions()
    assert (UserSession.objects.count(), Session.objects.count()) == (0, 0)
