import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from accounts.models import Invitation, Membership
from tests.cast import browser_of, mails


def invite(who, email="ewa@example.com", role="viewer"):
    who.browser.post("/users/", {"email": email, "role": role})
    return re.search(r"/join/\w+/", mails(email.lower())[-1].get_content())[0]


def test_a_newcomer_accepts_an_invitation_once(shop, client):
    link = invite(shop, "Ewa@example.com")
    assert link.split("/")[2] not in Invitation.unscoped.get().digest
    assert client.post(link, {"name": "Ewa", "password": "short"}).status_code == 200
    assert client.post(link, {"name": "Ewa", "password": "dlugie-haslo-ewy"}).url == "/"
    assert shop.customer.name in client.get("/").text
    assert Membership.unscoped.get(user__email="ewa@example.com").role == "viewer"
    assert Client().get(link).status_code == 404


def test_a_user_has_a_role_in_each_of_several_customers(shop, company):
    other = company()
    link = invite(shop, other.owner.email, "accountant")
    assert Client().post(link, {"name": "X", "password": "cudze-haslo-123"}).url.startswith("/accounts/login/")
    other.browser.post(link)
    assert other.browser.get("/").context["customer"] == shop.customer
    assert other.browser.get("/send/").status_code == 403
    other.browser.post(f"/customers/{other.customer.id}/select/")
    assert other.browser.get("/send/").status_code == 200


def test_a_form_opened_before_switching_customer_does_not_go_through(shop, company):
    other = company()
    Membership.objects.create(customer=other.customer, user=shop.owner, role="owner")
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(shop.owner)
    stale = {"csrfmiddlewaretoken": str(browser.get("/senders/").context["csrf_token"]), "name": "Nowy"}
    assert browser.post(f"/customers/{other.customer.id}/select/", stale).status_code == 302
    assert "formularz jest nieaktualny" in browser.post("/senders/", stale).text


def test_an_invitation_is_for_its_address_and_expires(shop, company, time_machine):
    link, stranger = invite(shop), company()
    stranger.browser.post(link, {"name": "X", "password": "cudze-haslo-123"})
    assert Membership.objects.of(shop.customer).count() == 1
    time_machine.move_to(timezone.now() + timedelta(days=8))
    assert Client().get(link).status_code == 404


def test_a_plan_without_further_users_cannot_invite(company):
    who = company("abonament-2000")
    assert (
        "does not include further users"
        in who.browser.post("/users/", {"email": "a@example.com", "role": "viewer"}).text
    )
    assert not Invitation.unscoped.exists()


@pytest.mark.parametrize("action", ["role", "remove"])
def test_the_last_owner_stays(shop, action):
    own = Membership.objects.of(shop.customer).get()
    assert "needs an owner" in shop.browser.post(f"/users/{own.id}/{action}/", {"role": "viewer"}, follow=True).text
    assert Membership.objects.of(shop.customer).get().role == "owner"


def test_a_removed_owner_loses_access_and_their_invitations(shop):
    second = shop.colleague("owner")
    browser = browser_of(second.user)
    browser.post("/users/", {"email": "backdoor@example.com", "role": "owner"})
    shop.browser.post(f"/users/{second.id}/remove/")
    assert browser.get("/").status_code == 403
    assert not Invitation.unscoped.exists()


@pytest.mark.parametrize(
    ("role", "allowed"),
    [
        ("owner", {"/", "/send/", "/messages/", "/balance/", "/users/", "/tokens/"}),
        ("sender", {"/", "/send/", "/messages/"}),
        ("accountant", {"/", "/balance/"}),
        ("viewer", {"/", "/messages/"}),
    ],
)
def test_each_role_opens_its_own_pages(shop, role, allowed):
    shop.send(text="Tajna tresc")
    browser = browser_of(shop.colleague(role).user)
    pages = ("/", "/send/", "/messages/", "/balance/", "/users/", "/tokens/")
    assert {page: browser.get(page).status_code for page in pages} == {
        page: 200 if page in allowed else 403 for page in pages
    }
    assert ("Tajna tresc" in browser.get("/").text) == (role != "accountant")
