import time

import pytest
from allauth.mfa.models import Authenticator
from django.db import IntegrityError, transaction
from django.test import Client

from accounts.models import AuditEvent, Operator, User
from tests.accounts.logging_in import NEW_PASSWORD, actions, code_for, is_in, link_in, log_in
from tests.cast import mails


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
    done = client.post(client.get(link).url, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD}, follow=True)
    assert 'href="/accounts/login/"' in done.text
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
    asked, changed = mails(shop.owner.email)
    assert "new@example.com" in asked.get_content()
    assert "new@example.com" in changed.get_content()
    assert {"email_requested", "email_changed"} <= set(actions())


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
    assert ("email_confirmed" in actions(), "email_changed" in actions()) == (True, False)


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


def test_a_reset_link_lasts_an_hour(shop, client, time_machine):
    client.post("/accounts/password/reset/", {"email": shop.owner.email})
    time_machine.move_to(time.time() + 3700)
    assert client.get(link_in(mails(shop.owner.email)[0])).context["token_fail"]


def ask_for_address(shop, email):
    client, _ = log_in(shop.owner.email, shop.password)
    client.post("/accounts/reauthenticate/", {"password": shop.password})
    client.post("/accounts/email/", {"email": email, "action_add": ""})
    return client


def test_a_reset_tells_nobody_who_has_a_login_and_never_goes_to_an_unconfirmed_new_address(shop, client):
    ask_for_address(shop, "new@example.com")
    addresses = [shop.owner.email, "new@example.com", "nobody@example.com"]
    assert len({client.post("/accounts/password/reset/", {"email": each}).url for each in addresses}) == 1
    assert [mail["To"] for mail in mails() if "/reset/key/" in mail.get_content()] == [shop.owner.email]


def test_changing_to_another_login_s_unconfirmed_address_is_refused_whole(shop):
    User.objects.create_user("biuro@example.com", NEW_PASSWORD, verified=False)
    client = ask_for_address(shop, "biuro@example.com")
    assert "belongs to another login" in client.post(link_in(mails("biuro@example.com")[0]), follow=True).text
    assert User.objects.get(id=shop.owner.id).email == shop.owner.email
    assert shop.owner.emailaddress_set.get(verified=True, primary=True).email == shop.owner.email
    assert not is_in(log_in("biuro@example.com", shop.password)[0])


def test_too_many_requests_get_a_page_of_ours(shop, client):
    *_, last = (client.post("/accounts/password/reset/", {"email": shop.owner.email}) for _ in range(6))
    assert (last.status_code, "Zbyt wiele prób" in last.text) == (429, True)
