"""The three mechanisms of panel.forms. tests/sweeps tries them on every form."""

import os
import time
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from accounts.models import ApiToken, Attachment, Customer, Membership, Operator, User
from billing.claims.models import Complaint
from messaging.contacts.models import Group
from panel.forms import kept_files
from panel.forms.models import SentForm
from panel.forms.tasks import forget_old_forms
from tests.browsing import form_with, open_form
from tests.cast import browser_of, pdf, picture


def groups_of(who):
    return sorted(Group.objects.of(who.customer).values_list("name", flat=True))


def test_a_second_click_gets_the_first_one_s_answer(shop):
    form = open_form(shop.browser, "/groups/", "name")
    first, second = form.send(name="Stali", follow=True), form.send(name="Stali", follow=True)
    assert groups_of(shop) == ["Stali"]
    assert first.redirect_chain == second.redirect_chain != []
    assert [str(each) for each in first.context["messages"]] == [str(each) for each in second.context["messages"]] != []


def test_other_values_or_another_showing_of_the_page_are_a_new_form(shop):
    form = open_form(shop.browser, "/groups/", "name")
    form.send(name="A")
    form.send(name="B")
    Group.objects.of(shop.customer).filter(name="B").delete()
    open_form(shop.browser, "/groups/", "name").send(name="B")
    assert groups_of(shop) == ["A", "B"]


def test_a_refused_form_can_be_sent_again_once_the_cause_is_gone(shop):
    shop.api.post("/groups", name="Stali")
    form = open_form(shop.browser, "/groups/", "name")
    assert form.send(name="Stali").status_code == 200
    Group.objects.of(shop.customer).update(name="Dawni")
    form.send(name="Stali")
    assert groups_of(shop) == ["Dawni", "Stali"]


def test_a_form_that_met_the_login_page_was_not_sent(shop):
    form = open_form(shop.browser, "/groups/", "name")
    session = shop.browser.cookies.pop("sessionid").value
    assert "/login/" in form.send(name="Stali").url
    shop.browser.cookies["sessionid"] = session
    form.send(name="Stali")
    assert groups_of(shop) == ["Stali"]


def test_a_form_sent_again_much_later_says_so_until_it_is_forgotten(shop, time_machine):
    form = open_form(shop.browser, "/groups/", "name")
    form.send(name="Stali", follow=True)
    Group.objects.of(shop.customer).delete()
    time_machine.move_to(timezone.now() + timedelta(minutes=5))
    forget_old_forms()
    assert "already been sent" in form.send(name="Stali", follow=True).text
    assert groups_of(shop) == []
    time_machine.shift(timedelta(hours=24))
    forget_old_forms()
    assert not SentForm.objects.exists()


def test_a_form_whose_process_died_is_not_repeated_unasked(shop):
    form = open_form(shop.browser, "/groups/", "name")
    form.send(name="Stali")
    SentForm.objects.update(answer=None)
    Group.objects.of(shop.customer).delete()
    assert "may already have been done" in form.send(name="Stali").text
    assert groups_of(shop) == []
    form.send(name="Stali")
    assert groups_of(shop) == ["Stali"]


def test_both_clicks_show_the_one_new_token(shop):
    shop.browser.post("/accounts/reauthenticate/", {"password": shop.password})
    form = open_form(shop.browser, "/tokens/", "scopes")
    pages = [form.send(name="Sklep", scopes=["send"], follow=True) for _ in range(2)]
    assert ApiToken.objects.of(shop.customer).filter(name="Sklep").count() == 1
    assert pages[0].context["secret"] == pages[1].context["secret"] != ""
    assert shop.browser.get("/tokens/").context["secret"] == ""


def test_a_second_click_logs_in_whether_or_not_the_first_answer_arrived_but_only_in_that_browser(shop):
    browser = Client(enforce_csrf_checks=True)
    form = open_form(browser, "/accounts/login/", "password")
    cookie, login = browser.cookies["csrftoken"].value, {"login": shop.owner.email, "password": shop.password}
    assert form.send(**login).url == form.send(**login).url == "/"
    browser.cookies.clear()
    browser.cookies["csrftoken"] = cookie
    form.send(**login)
    assert browser.get("/").status_code == 200
    assert browser.cookies["sessionid"].value.encode() not in bytes(SentForm.objects.get().answer)

    form.browser = Client(enforce_csrf_checks=True)
    form.browser.get("/accounts/login/")
    assert form.send(**login).status_code == 403
    assert "sessionid" not in form.browser.cookies


def customer_form(staff, who):
    return open_form(staff, f"/admin/accounts/customer/{who.customer.id}/change/", "nip")


def test_a_stale_form_keeps_what_a_colleague_changed(shop, staff):
    form = customer_form(staff, shop)
    Customer.objects.filter(id=shop.customer.id).update(address="Nowa 1\n00-001 Warszawa")
    shop.colleague("viewer")
    assert form.send(name="Nowa nazwa").status_code == 302
    assert Customer.objects.values_list("name", "address").get() == ("Nowa nazwa", "Nowa 1\n00-001 Warszawa")
    assert Membership.objects.of(shop.customer).count() == 2


def test_a_stale_row_of_an_inline_keeps_what_a_colleague_changed_or_removed(shop, staff):
    removed, changed = shop.colleague("viewer"), shop.colleague("viewer")
    form = customer_form(staff, shop)
    Membership.unscoped.filter(id=changed.id).update(role="sender")
    assert form.send().status_code == 302
    assert Membership.unscoped.get(id=changed.id).role == "sender"

    form = customer_form(staff, shop)
    removed.delete()
    assert "Somebody removed" in form.send(name="Nowa nazwa", follow=True).text
    assert Customer.objects.get().name == "Nowa nazwa"
    assert Membership.objects.of(shop.customer).count() == 2


def test_a_field_that_both_changed_is_saved_only_the_second_time(shop, staff):
    form = customer_form(staff, shop)
    Customer.objects.filter(id=shop.customer.id).update(name="Ich nazwa")
    page = form.send(name="Moja nazwa")
    assert "Somebody changed this to “Ich nazwa”" in page.text
    assert Customer.objects.get().name == "Ich nazwa"
    form_with(page, "nip").send()
    assert Customer.objects.get().name == "Moja nazwa"


def test_a_field_that_was_added_after_the_form_was_opened_keeps_its_value(shop):
    contact = shop.api.post("/contacts", phone="500600700").json()
    form = open_form(shop.browser, f"/contacts/{contact['id']}/", "phone")
    shop.load("Telefon;Miasto\n500600700;Łódź", group="Stali")
    form.send(first_name="Ala")
    assert shop.contacts("first_name", "miasto", group="Stali") == [("Ala", "Łódź")]


def test_lists_of_choices_that_both_changed_are_merged(staff):
    groups = [User.groups.field.related_model.objects.create(name=name) for name in "abcd"]
    user = User.objects.create_user("b@example.com", is_staff=True)
    user.groups.set(groups[:2])
    form = open_form(staff, f"/admin/accounts/user/{user.id}/change/", "groups")
    user.groups.set([groups[1], groups[2]])
    form.send(groups=[groups[0].id, groups[3].id])
    assert sorted(user.groups.values_list("name", flat=True)) == ["c", "d"]


@pytest.mark.parametrize("shown", ["", "[]", "{", '{"name": 1}', '{"name": [[]]}', "[" * 5000])
def test_a_damaged_record_of_what_was_shown_breaks_nothing(shop, staff, shown):
    assert customer_form(staff, shop).send(_shown=shown).status_code == 302


def complaint_with_an_error(browser, *files):
    day = timezone.localdate()
    values = {"service": "SMS", "event": "Nie doszły", "demand": "Zwrot", "period_from": day, "period_to": "never"}
    page = open_form(browser, "/complaints/new/", "event").send(uploads=list(files), **values)
    return page, form_with(page, "event")


def test_chosen_files_survive_two_errors_and_can_be_dropped_or_added_to(shop):
    page, form = complaint_with_an_error(shop.browser, pdf("pierwszy"), pdf("drugi"))
    assert "Chosen earlier: pierwszy.pdf" in page.text
    form = form_with(form.send(_kept_uploads=form.values["_kept_uploads"][1:], uploads=pdf("trzeci")), "event")
    form.send(period_to=timezone.localdate())
    assert {each.name: bytes(each.content) for each in Attachment.objects.of(shop.customer)} == {
        "drugi.pdf": b"%PDF-1.7 drugi",
        "trzeci.pdf": b"%PDF-1.7 trzeci",
    }


def test_a_kept_file_that_is_gone_is_asked_for_again(shop):
    _page, form = complaint_with_an_error(shop.browser, pdf())
    for path in kept_files._folder().iterdir():
        os.utime(path, (0, time.time() - kept_files.KEPT_SECONDS - 1))
    forget_old_forms()
    assert "Choose it again" in form.send(period_to=timezone.localdate()).text
    assert not Complaint.unscoped.exists()


def test_a_wrong_file_is_not_kept_and_nor_is_one_without_room(shop, monkeypatch):
    page, _form = complaint_with_an_error(shop.browser, SimpleUploadedFile("skan.pdf", b"not one"))
    assert "Chosen earlier" not in page.text
    monkeypatch.setattr(kept_files, "MAX_BYTES_IN_ALL", 5)
    page, _form = complaint_with_an_error(browser_of(shop.owner), pdf())
    assert "We could not keep skan.pdf" in page.text


def test_a_file_chosen_in_admin_survives_an_error(staff):
    form = open_form(staff, "/admin/accounts/operator/1/change/", "nip")
    page = form.send(nip="1", new_logo=SimpleUploadedFile("logo.png", picture(1)))
    assert form_with(page, "nip").send(nip=form.values["nip"]).status_code == 302
    assert Operator.objects.get().logo
