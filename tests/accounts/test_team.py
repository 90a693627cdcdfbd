import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from accounts.models import ApiToken, Invitation, Membership, User
from accounts.webhooks.models import Endpoint
from messaging.inbox.models import Reaction
from tests.browsing import forms_on, open_form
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


def test_removing_an_owner_offers_to_revoke_the_tokens_that_they_made(shop):
    second = shop.colleague("owner")
    for name in ("CRM", "Kasa"):
        browser_of(second.user).post("/tokens/", {"name": name, "scopes": "send"})
    crm, till = ApiToken.unscoped.filter(created_by=second.user).order_by("id")
    ApiToken.unscoped.filter(id=till.id).update(kind="smpp")
    assert f"Made by: {second.user.email}" in shop.browser.get("/tokens/").text

    form = open_form(shop.browser, f"/users/{second.id}/remove/", "revoke")
    assert form.values["revoke"] == [str(crm.id), str(till.id)]
    page = form.send(follow=True, revoke=[crm.id, shop.api.row.id])
    assert list(ApiToken.unscoped.exclude(revoked_at=None)) == [crm]
    assert "tokens that they made still work" in page.text
    assert list(page.context["left_behind"]) == [till]


def test_an_owners_forwarding_is_pointed_out_after_a_demotion_and_ends_with_their_removal(shop, monkeypatch):
    monkeypatch.setattr("panel.outbound.check_url", lambda url, *_field: url)  # Nothing is looked up or called.
    second = shop.colleague("owner")
    theirs = browser_of(second.user)
    theirs.post("/inbox/rules/", {"action": "phone", "target": "500600700"})
    theirs.post("/inbox/rules/", {"action": "url", "target": "http://127.0.0.1/rule"})
    theirs.post("/webhooks/", {"url": "http://127.0.0.1/crm", "topics": "message.received"})
    for address in (second.user.email, "biuro@example.com"):
        shop.browser.post("/inbox/rules/", {"action": "email", "target": address})
    assert shop.browser.get("/users/").context["forwardings"] == []

    shop.browser.post(f"/users/{second.id}/role/", {"role": "viewer"})
    pointed_out = {each.address for each in shop.browser.get("/users/").context["forwardings"]}
    assert pointed_out == {"+48500600700", "http://127.0.0.1/rule", "http://127.0.0.1/crm"}

    form = open_form(shop.browser, f"/users/{second.id}/remove/", "stop")
    assert "This person no longer has access." in form.send(follow=True).text
    assert list(Reaction.unscoped.values_list("target", flat=True)) == ["biuro@example.com"]
    assert not Endpoint.unscoped.exists()


def membership_form(staff, shop):
    return open_form(staff, f"/admin/accounts/customer/{shop.customer.id}/change/", "nip")


def test_an_owner_demoted_in_admin_loses_their_invitations_and_their_tokens_are_pointed_out(shop, staff):
    browser = browser_of(shop.colleague("owner").user)
    browser.post("/users/", {"email": "backdoor@example.com", "role": "owner"})
    browser.post("/tokens/", {"name": "CRM", "scopes": "send"})
    invite(shop)
    membership_form(staff, shop).send(**{"-1-1-role": "viewer"})
    assert Invitation.unscoped.get().email == "ewa@example.com"
    assert [token.name for token in shop.browser.get("/users/").context["left_behind"]] == ["CRM"]


def test_a_barred_owner_does_not_count_as_the_one_who_stays(shop):
    User.objects.filter(id=shop.colleague("owner").user_id).update(is_active=False)
    own = Membership.unscoped.get(user=shop.owner)
    assert "needs an owner" in shop.browser.post(f"/users/{own.id}/role/", {"role": "viewer"}, follow=True).text


def test_staff_cannot_leave_a_customer_with_no_owner_but_can_replace_one(shop, staff):
    viewer = shop.colleague("viewer")
    user_page = f"/admin/accounts/user/{shop.owner.id}"
    for refused in (
        membership_form(staff, shop).send(**{"-1-0-DELETE": "on"}),
        membership_form(staff, shop).send(**{"-1-0-role": "sender"}),
        open_form(staff, f"{user_page}/change/", "email").send(**{"memberships-0-DELETE": "on"}),
        open_form(staff, f"{user_page}/change/", "email").send(is_active=[]),
        staff.post(f"{user_page}/delete/", {"post": "yes"}),
        staff.post(
            "/admin/accounts/user/", {"action": "delete_selected", "_selected_action": shop.owner.id, "post": "yes"}
        ),
    ):
        assert "needs an owner" in refused.text
    membership_form(staff, shop).send(**{"-1-0-DELETE": "on", "-1-1-role": "owner"})
    assert list(Membership.unscoped.values_list("id", "role")) == [(viewer.id, "owner")]


def test_an_expired_invitation_can_be_sent_again(shop):
    old = invite(shop)
    Invitation.unscoped.update(expires_at=timezone.now())
    next(form for form in forms_on(shop.browser.get("/users/")) if "resend" in form.url).send()
    new = re.search(r"/join/\w+/", mails("ewa@example.com")[-1].get_content())[0]
    assert [Client().get(link).status_code for link in (old, new)] == [404, 200]


def test_an_old_form_does_not_give_back_a_role_and_a_wrong_limit_is_named(shop):
    member = shop.colleague("owner")
    old = next(form for form in forms_on(shop.browser.get("/users/")) if f"/{member.id}/role/" in form.url)
    shop.browser.post(old.url, {"role": "viewer"})
    assert "Messages a month: " in old.send(follow=True, monthly_limit=-1).text
    old.send(monthly_limit=5)
    member.refresh_from_db()
    assert (member.role, member.monthly_limit) == ("viewer", 5)
