"""Walks every URL as another customer. A new route fails here until it is put in one of the lists."""

import re

import pytest
from django.apps import apps
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from accounts.models import ApiToken, Customer, Invitation
from accounts.tenancy import CustomerOwned, UnscopedQuery
from billing.ledger import postings
from billing.ledger.models import Entry
from messaging.carriers.simulator.models import PhoneMessage
from messaging.senders.models import Sender
from messaging.sends.models import Send

SECRET = "Sekret"
SECRET_PHONE = "+48511222333"

# Routes that name one object: the key of the victim's object in `victim`.
OBJECT_ROUTES = {
    "send": "send",
    "cancel-send": "send",
    "resume-send": "send",
    "api-send": "send",
    "sender-proof": "sender",
    "remove-sender": "sender",
    "change-role": "member",
    "remove-member": "member",
    "withdraw-invitation": "invitation",
    "revoke-token": "token",
    "switch-customer": "customer",
}
# Routes that show or change the asker's own data.
OWN_ROUTES = {
    *("dashboard", "composer", "preview", "sends", "history", "preferences", "senders", "simulator"),
    *("balance", "prices", "members", "tokens", "profile"),
    *("api-sends", "api-quote", "api-messages", "api-balance"),
}
# Routes that hold no customer's data, or whose address is itself the secret.
OPEN_ROUTES = {"api-schema", "api-docs", "favicon", "set_language", "invitation"}


def routes(patterns=None, prefix=""):
    for each in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, prefix + str(each.pattern))
        else:
            yield prefix + str(each.pattern), each


def everything():
    models = [model for model in apps.get_models() if issubclass(model, CustomerOwned)]
    return {model: list(model.unscoped.order_by("pk").values()) for model in models}


@pytest.fixture
def victim(company):
    who = company(sender=SECRET)
    customer = who.customer
    Customer.objects.filter(id=customer.id).update(name=SECRET)
    who.browser.post("/users/", {"email": f"{SECRET}@example.com", "role": "viewer"})
    ApiToken.objects.of(customer).update(name=SECRET)
    PhoneMessage.objects.create(customer=customer, phone=SECRET_PHONE, text=SECRET, flash=False, parts=1)
    postings.adjust(customer.id, 1, Entry.Kind.ADJUSTMENT, "key", SECRET)
    send = who.send([SECRET_PHONE], SECRET, sender=SECRET)
    Send.unscoped.update(status="held", hold="funds")
    return {
        "company": who,
        "customer": customer,
        "send": send,
        "sender": Sender.objects.create(customer=customer, name=f"{SECRET}2", status="proof_needed"),
        "member": who.colleague("viewer"),
        "invitation": Invitation.unscoped.get(),
        "token": ApiToken.objects.of(customer).get(),
    }


def client_for(who, name):
    return who.api.client if name.startswith("api-") else who.browser


def leaks(response):
    return bool(re.search(rf"{SECRET}|511 ?222 ?333", response.text, re.IGNORECASE))


def test_every_route_is_covered():
    ours = {each.name for path, each in routes() if not path.startswith(("admin/", "accounts/"))}
    assert ours == OBJECT_ROUTES.keys() | OWN_ROUTES | OPEN_ROUTES
    assert all(
        each.callback.__module__.startswith("allauth.") for path, each in routes() if path.startswith("accounts/")
    )


@pytest.mark.parametrize("name", OBJECT_ROUTES)
def test_another_customer_s_object_is_a_404(victim, company, name):
    outsider, url = company(), reverse(name, args=[victim[OBJECT_ROUTES[name]].id])
    outsider.api.get("/balance")  # Its first use is noted on the token.
    client, before = client_for(outsider, name), everything()
    answers = [client.get(url), client.post(url, {"role": "owner", "justification": "x"}), client.delete(url)]
    assert {each.status_code for each in answers} - {405} == {404}
    assert not any(map(leaks, answers))
    assert everything() == before
    # The address is a real one: its owner gets through.
    owner = client_for(victim["company"], name)
    assert {owner.get(url).status_code, owner.post(url).status_code} & {200, 302}


@pytest.mark.parametrize("name", sorted(OWN_ROUTES))
def test_a_page_shows_nothing_of_another_customer(victim, company, name):
    client, url = client_for(company(), name), reverse(name)
    hints = {"send": victim["send"].id, "customer": victim["customer"].id}
    for response in (client.get(url), client.get(url, hints), client.post(url, hints)):
        assert response.status_code < 500
        assert not leaks(response)


@pytest.mark.parametrize("name", ["dashboard", "sends", "history", "senders", "simulator", "api-sends", "api-messages"])
def test_the_walk_would_notice_a_leak(victim, name):
    assert leaks(client_for(victim["company"], name).get(reverse(name)))


@pytest.mark.parametrize("name", sorted(OBJECT_ROUTES.keys() | OWN_ROUTES))
def test_a_stranger_is_asked_to_log_in(victim, name):
    url = reverse(name, args=[victim[OBJECT_ROUTES[name]].id] if name in OBJECT_ROUTES else [])
    for response in (Client().get(url), Client().post(url)):
        assert response.status_code in (401, 405) or response.url.startswith("/accounts/login/")


def test_no_admin_page_opens_to_a_customer(shop):
    paths = [path for path, _ in routes() if path.startswith("admin/") and "(?P" not in path]
    assert len(paths) > 100
    for path in paths:
        assert shop.browser.get("/" + re.sub(r"<[^>]+>", "1", path), follow=True).status_code == 403, path


def test_a_forgotten_filter_fails_loudly(db):
    for model in everything():
        with pytest.raises(UnscopedQuery):
            model.objects.all()
