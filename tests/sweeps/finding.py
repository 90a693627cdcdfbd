"""Finding one way to each form that stores something, and what it stores."""

import collections
import dataclasses
import re

import lxml.html
from django.test import TestCase

from tests.browsing import Form, forms_on
from tests.sweeps.crawling import is_page, route_of, twin_of
from tests.sweeps.filling import values_for
from tests.sweeps.tables import LOGS, changes_since, files_kept, state, undone

MAX_TRIES = 40  # A form may fit only some of the records that it is shown for.


@dataclasses.dataclass(frozen=True)
class Way:
    """A form, and the button or the action of admin with which it is sent.

    If `then` is set, the form being tried is the one that the answer shows: its position there, and its button.
    """

    form: Form
    choice: tuple = ()
    then: tuple | None = None

    def open(self):
        """Go to the form in a new browser. Returns it, with the right values for it."""
        form, choice = self.form.in_browser(twin_of(self.form.browser)), self.choice
        if self.then:
            answer = form.send(follow=True, **values_for(form) | dict(choice))
            form, choice = forms_on(answer)[self.then[0]], self.then[1]
        return form, values_for(form) | dict(choice)


@dataclasses.dataclass
class Forms:
    """Each kind of form, by its name."""

    ways: dict = dataclasses.field(default_factory=dict)
    effects: dict = dataclasses.field(default_factory=dict)
    refusals: dict = dataclasses.field(default_factory=dict)  # Why the rest stored nothing.


def find_forms(crawl, emails, reset_clock):
    """Send each form that the crawl saw. One that only leads to another, such as a review, is followed."""
    found, tries = Forms(), collections.Counter()
    waiting = collections.deque((name, Way(form, choice)) for form in crawl.forms for name, choice in kinds_of(form))
    known = {name for name, _way in waiting}
    while waiting:
        name, way = waiting.popleft()
        tries[name] += 1
        if name in found.effects or tries[name] > MAX_TRIES:
            continue
        reset_clock()
        with undone():
            form, values = way.open()
            before, last_email = state(), emails.last_id()
            with files_kept(), TestCase.captureOnCommitCallbacks(execute=True):
                answer = form.send(**values)
            effect = changes_since(before)
            found.ways.setdefault(name, way)
            if answer.status_code < 400 and effect.keys() - LOGS:
                found.ways[name], found.effects[name] = way, effect
                found.refusals.pop(name, None)
                emails.follow_links(after=last_email)
                continue
        found.refusals.setdefault(name, refusal_in(answer))
        if answer.status_code == 200 and is_page(answer) and not way.then:
            for position, shown in enumerate(forms_on(answer)):
                new = [(name, choice) for name, choice in kinds_of(shown) if name not in known]
                waiting += [(name, dataclasses.replace(way, then=(position, choice))) for name, choice in new]
                known.update(name for name, _choice in new)
    return found


def kinds_of(form):
    """The ways to send a form: the name of each, with the values of its button."""
    route, page = route_of(form.url), form.element
    if page.method != "POST":
        return []
    if route.endswith("_changelist") and page.get("id") == "changelist-form":
        rows = page.xpath("//input[@name='_selected_action']/@value")
        actions = set(page.xpath("//select[@name='action']/option/@value")) - {"", "delete_selected"}
        return [
            (f"{route} [{each}]", (("action", each), ("_selected_action", row))) for each in actions for row in rows
        ]
    if route.endswith(("_change", "_add")) and page.get("id", "").endswith("_form"):
        return [(route, ())] if page.xpath("//*[@name='_save']") else []
    name = " ".join([route, *sorted(form.values.keys() & {"action", "confirmed_cost"})])
    buttons = [each for each in page.xpath(".//button") if each.get("type", "submit") == "submit"]
    choices = [((each.get("name"), each.get("value", "")),) if each.get("name") else () for each in buttons] or [()]
    return [(" ".join([name, *map(_name_of_button, choice)]), choice) for choice in choices]


def _name_of_button(pressed):
    name, value = pressed
    return f"[{name}={re.sub('-?[0-9]+', '', value)}]"


def refusal_in(answer):
    """Say what a form's answer complains of."""
    told = [str(each) for each in getattr(answer.wsgi_request, "_messages", [])]
    if answer.status_code == 200 and is_page(answer):
        is_red = " or ".join(f"contains(@class, '{name}')" for name in ("text-red-7", "invalid-feedback", "danger"))
        errors = f"//*[@aria-invalid]/@name | //*[self::div or self::p][{is_red}]//text()"
        told += lxml.html.fromstring(answer.text).xpath(errors)
    words = [str(answer.status_code), answer.get("Location", ""), str(answer.exc_info or ""), *told]
    return " ".join(" ".join(words).split())[:300]
