import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission
from django.test import Client
from django.urls import reverse

from accounts.admin_base import AuditedAdmin
from accounts.models import ApiToken, AuditEvent, User
from accounts.webhooks.models import Endpoint
from messaging.carriers.models import Link, Route
from panel.admin_parts import ReadOnly
from tests.cast import Courier, browser_of


@pytest.mark.parametrize("model", admin.site._registry, ids=lambda model: model.__name__)
def test_every_admin_page_opens(shop, staff, model):
    shop.buy("sms-500")
    shop.send()
    Route.objects.create(link=Courier().link, networks=["play"])
    Courier().deliver_all()
    name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
    for query in ({}, {"q": "500600700"}):
        listed = staff.get(reverse(f"{name}_changelist"), query, follow=True)
        assert listed.status_code == 200
    assert staff.get(reverse(f"{name}_add")).status_code in (200, 403)
    if row := admin.site._registry[model].get_queryset(listed.wsgi_request).first():
        assert staff.get(reverse(f"{name}_change", args=[row.pk])).status_code == 200


def test_every_admin_page_that_writes_is_audited():
    assert all(isinstance(each, AuditedAdmin | ReadOnly) for each in admin.site._registry.values())


def test_the_first_page_counts_what_needs_attention(shop, staff):
    shop.browser.post("/senders/", {"name": "Nowy"})
    cards = {card["title"]: card for card in staff.get("/admin/").context["cards"]}
    assert cards["Sender names to approve"]["count"] == 1
    assert "Nowy" in staff.get(cards["Sender names to approve"]["url"]).text


def test_counts_and_rights_are_in_good_polish(shop, staff):
    staff.cookies["django_language"] = "pl"
    assert "10 pozycji" in staff.get("/admin/offers/plan/").text
    rights = staff.get("/admin/auth/group/add/").text
    assert "klient: dodawanie" in rights and "Can add" not in rights


def test_a_link_s_password_is_kept_when_left_empty_and_never_shown(staff):
    form = {"name": "Plus", "host": "127.0.0.1", "port": 1, "system_id": "id", "binds": 1, "window": 9, "rate": 0}
    form |= {"patience": 30, "receipt_ids": "auto", "in_doubt": "resend", "protocol": "smpp"}
    staff.post("/admin/carriers/link/add/", form | {"password": "tajne123"})
    url = f"/admin/carriers/link/{Link.objects.get(name='Plus').id}/change/"
    assert staff.post(url, form | {"window": 10}).status_code == 302
    assert Link.objects.get(name="Plus").password == "tajne123"
    assert "tajne123" not in staff.get(url).text + str(list(AuditEvent.objects.values()))
    assert "not a certificate" in staff.post(url, form | {"trusted_certificate": "żle"}).text


def test_staff_who_manage_users_cannot_take_a_superuser_s_account(staff):
    helper = User.objects.create_user("helper@example.com", is_staff=True)
    helper.user_permissions.set(Permission.objects.filter(codename__in=["change_user", "view_user"]))
    boss = User.objects.get(is_superuser=True)
    assert browser_of(helper).get(f"/admin/accounts/user/{boss.id}/password/").status_code == 404
    assert browser_of(helper).get("/admin/ledger/account/adjust/").status_code == 403


def staff_who_may(*actions):
    user = User.objects.create_user(f"{'-'.join(actions)}@example.com", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__regex=f"^({'|'.join(actions)})_"))
    return browser_of(user)


def test_staff_who_may_only_view_see_no_secret_on_any_page(shop, staff):
    form = {"name": "Plus", "protocol": "mm7", "url": "http://login:tajne1@127.0.0.1:1/mm7?key=tajne2", "port": 1}
    form |= {"binds": 1, "window": 9, "rate": 0, "patience": 30, "receipt_ids": "auto", "in_doubt": "resend"}
    staff.post("/admin/carriers/link/add/", form | {"password": "tajne3"})
    shop.api.post("/webhooks", url="https://login:tajne4@example.com/?key=tajne5", topics=[])
    Client().post("/accounts/password/reset/", {"email": shop.owner.email})
    link, endpoint = Link.objects.get(name="Plus"), Endpoint.unscoped.get()
    secrets = [
        *("tajne", link.callback_secret, str(link.callback_salt), link.encrypted_password, endpoint.secret),
        *(shop.token, ApiToken.unscoped.get().digest, "/password/reset/key/", *shop.owner.password.split("$")[-2:]),
    ]
    viewer, seen = staff_who_may("view"), ""
    for model in admin.site._registry:
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}"
        seen += viewer.get(reverse(f"{name}_changelist"), follow=True).text
        for row in model._base_manager.order_by("-pk")[:8]:
            seen += viewer.get(reverse(f"{name}_change", args=[row.pk])).text
    assert "127.0.0.1:1/mm7" in seen
    assert [secret for secret in secrets if secret in seen] == []
    assert link.callback_url in staff_who_may("change").get(f"/admin/carriers/link/{link.id}/change/").text
    assert staff_who_may("add").get("/admin/carriers/link/add/").status_code == 200
