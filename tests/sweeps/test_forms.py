"""Every form is sent twice at once, saved unchanged, and given wild values."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connections
from django.template.response import SimpleTemplateResponse

from tests.browsing import TOKEN, form_with
from tests.sweeps.crawling import route_of, twin_of
from tests.sweeps.filling import copy_of, figure_in
from tests.sweeps.finding import Way, refusal_in
from tests.sweeps.tables import LOGS, Copy, changes_since, files_kept, state, undone

pytestmark = pytest.mark.django_db

STORE_NOTHING = {
    # They change only the session, or a cookie.
    *("account_logout", "admin:logout", "account_reauthenticate"),
    *("switch-customer", "set_language [language=pl]"),
    # They lead to a review or a question, or back from one.
    *("edit-schedule", "edit-send", "send-again", "admin:senders_sender_changelist [reject]"),
    *(f"{name} confirmed_cost [step=edit]" for name in ("edit-schedule", "edit-send", "send-again")),
    # They only read.
    *("privacy", "privacy [download=]", "import [reread=]", "admin:invoices_document_register"),
    "admin:carriers_link_test",
    # It needs a payment that version 0.1.0 reversed.
    "admin:invoices_document_changelist [take_back]",
    # It needs KSeF.
    "admin:invoices_document_changelist [file_in_ksef]",
}
# What these show at first is only a suggestion.
SHOW_NO_RECORD = {"composer", "send-again", "import", "order [package=top-up]"}
NOT_TYPED = re.compile(rf"{TOKEN}|action|post|.*_FORMS|(.*-)?_.*|.*-id")  # Inputs that Django and panel.forms fill in.
JUNK = "a\0'\"<b>{{%s"
WILD_TEXTS = ["", "NaN", "ż" * 5000]
WILD_NUMBERS = ["0", "-1", "9999999", "2147483647", "9" * 30]
WILD_DAYS = ["0001-01-01", "0026-03-15", "9999-12-31"]


def test_every_form_is_filled_in_well_enough_to_store_something(forms):
    """If a new form fails here, give it values in filling.py, or the record that it needs in world.py."""
    unexpected = [f"{name}: {why}" for name, why in forms.refusals.items() if name not in STORE_NOTHING]
    assert not unexpected, "\n".join(unexpected)
    assert forms.refusals.keys() >= STORE_NOTHING


def test_a_form_sent_twice_at_once_has_one_effect_and_one_answer(forms, set_clock):
    """It runs on two threads with connections of their own, because the test's own is in a transaction."""
    together, faults = threading.Barrier(2), []

    def on_both(action, *arguments):
        def run(number):
            together.wait(60)
            return action(number, *arguments)

        return list(threads.map(run, range(2)))

    def click(number, form, values):
        return _gist(form.in_browser(twin_of(form.browser)).send(**copy_of(values)))

    with ThreadPoolExecutor(2) as threads:
        committed = threads.submit(Copy).result()
        for name, once in forms.effects.items():
            set_clock()
            try:
                form, values = threads.submit(forms.ways[name].open).result()
                before = state()
                with files_kept():
                    first, second = on_both(click, form, values)
                if (twice := changes_since(before)) != once or first != second or first[0] >= 400:
                    faults.append(f"{name}: once {once}, twice {twice}; answers {first[:2]} and {second[:2]}")
            finally:
                threads.submit(committed.restore).result()
        on_both(lambda number: connections.close_all())
    assert not faults, "\n".join(faults)


def _gist(answer):
    page = re.sub(rf'name="{TOKEN}" value="\w+"', "", answer.text)  # Each page that is drawn has a token of its own.
    return answer.status_code, answer.get("Location"), page, str(answer.cookies.get("messages"))


def test_an_edit_form_saved_unchanged_changes_nothing(crawl, forms, set_clock):
    plain = [way for way in forms.ways.values() if not way.then and not way.choice]
    edits = [way for way in plain if "_shown" in way.form.values and _shows_text(way.form)]
    assert len(edits) > 20
    faults = []
    for way in edits:
        set_clock()
        with undone():
            before = state()
            answer = way.form.in_browser(twin_of(way.form.browser)).send()
            if "confirmed_cost" in answer.text and answer.status_code == 200:
                answer = form_with(answer, "confirmed_cost").send(step="confirm")
            if (changed := changes_since(before).keys() - LOGS) or answer.status_code != 302:
                faults.append(f"{way.form.url}: {changed} {refusal_in(answer)}")
    assert not faults, "\n".join(faults)


def test_every_form_that_shows_a_record_s_values_is_an_edit_form(forms):
    """Make a new one with `panel.pages.editing`. It is then saved unchanged, and keeps a colleague's change."""
    filled_in = {
        name
        for name, way in forms.ways.items()
        if name in forms.effects and "_shown" not in way.form.values and not way.then
        if name.endswith("_change") or (not name.startswith("admin:") and _shows_text(way.form))
    }
    assert {name.replace(" [step=upload]", "") for name in filled_in} == SHOW_NO_RECORD


def _shows_text(form):
    typed = [each for each in form.controls if each.get("type") not in ("hidden", "checkbox", "radio")]
    return any(any(form.values.get(each.get("name"), [])) for each in typed if each.tag != "select")


def test_no_value_gives_a_server_error(crawl, forms, set_clock, monkeypatch):
    faults = []

    def try_values(way, wild_ones):
        set_clock()
        with undone():
            form, values = way.open()
            is_in_admin = form.url.startswith("/admin/")
            for wild in wild_ones(form, form.values | values):
                with undone():
                    sent = copy_of(values) | wild | {TOKEN: ""}  # Without the token, no answer is given again.
                    answer = form.in_browser(twin_of(form.browser)).send(follow=not is_in_admin, **sent)
                if answer.status_code >= 500:
                    faults.append(f"{form.url} {str(wild)[:100]}: {str(answer.exc_info)[:200]}")

    filters = [Way(form) for form in crawl.forms if form.element.method == "GET"]
    # Where several buttons send the same fields, one that stores something is taken.
    ways = [*filters, *forms.ways.values(), *(forms.ways[name] for name in forms.effects)]
    ways = {(route_of(way.form.url), way.form.element.method, bool(way.then), *way.form.values): way for way in ways}
    for way in ways.values():
        try_values(way, lambda form, values: _all_wild_at_once(form, [JUNK]))
    # Drawing admin's pages of errors takes most of the time, and has been tried above.
    monkeypatch.setattr(SimpleTemplateResponse, "rendered_content", "")
    for way in ways.values():
        try_values(way, lambda form, values: [*_all_wild_at_once(form, WILD_TEXTS), *_one_wild_figure(form, values)])
    assert not faults, "\n".join(faults)


def _typed_controls(form):
    """One of each: the rows of a table have the same fields."""
    typed = [each for each in form.controls if each.tag != "button" and each.get("type") not in ("file", "submit")]
    own = [each for each in typed if not NOT_TYPED.fullmatch(each.get("name"))]
    return list({re.sub(r"\d+", "", each.get("name")): each for each in reversed(own)}.values())


def _all_wild_at_once(form, wild_texts):
    names = [each.get("name") for each in _typed_controls(form)]
    return [dict.fromkeys(names, wild) for wild in wild_texts] if names else []


def _one_wild_figure(form, values):
    """The other fields stay right, so that the value reaches the rules. The longest texts allowed come last."""
    controls = _typed_controls(form)
    for control in controls:
        name, kind = control.get("name"), figure_in(control, values.get(control.get("name"), ""))
        ending = "T10:00" if control.get("type") == "datetime-local" else ""
        yield from ({name: day + ending} for day in WILD_DAYS if kind == "day")
        yield from ({name: number} for number in WILD_NUMBERS if kind == "number")
    if longest := {each.get("name"): "ż" * int(each.get("maxlength")) for each in controls if each.get("maxlength")}:
        yield from ({name: text} for name, text in longest.items() if len(text) <= 20_000)
