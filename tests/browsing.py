"""Reads a page's forms, and sends them as a browser would."""

import copy
import dataclasses
import functools
from urllib.parse import urljoin

import lxml.html

TOKEN = "csrfmiddlewaretoken"


@dataclasses.dataclass
class Form:
    browser: object
    url: str
    element: lxml.html.FormElement

    @functools.cached_property
    def controls(self):
        """Its inputs, lists and buttons that have a name, with those that stand outside it."""
        own = self.element.xpath(".//*[@name][not(@form)][not(ancestor::template)]")
        outside = self.element.xpath("//*[@name][@form=$id]", id=self.element.get("id", ""))
        return [each for each in own + outside if each.get("disabled") is None and "__prefix__" not in each.get("name")]

    @functools.cached_property
    def values(self):
        """What it would send untouched, without any button."""
        values = {}
        for control in self.controls:
            values.setdefault(control.get("name"), []).extend(_values_of(control))
        return {name: found for name, found in values.items() if found}

    def in_browser(self, browser):
        same = copy.copy(self)
        same.browser = browser
        return same

    def send(self, follow=False, **changes):
        """Send it, with these values in place of its own."""
        if self.element.method == "GET":
            return self.browser.get(self.url.partition("?")[0], self.values | changes, follow=follow)
        return self.browser.post(self.url, self.values | changes, follow=follow)


def _values_of(control):
    if control.tag == "textarea":
        return [(control.text or "").replace("\r\n", "\n").removeprefix("\n").replace("\n", "\r\n")]
    if control.tag == "select":
        options = control.xpath(".//option[@selected]")
        if not options and control.get("multiple") is None:
            options = control.xpath(".//option")[:1]
        return [option.get("value", option.text) for option in options]
    if control.tag != "input" or control.type in ("submit", "file"):
        return []
    if control.checkable:
        return [control.get("value", "on")] if control.checked else []
    return [control.get("value", "")]


def address_of(response):
    return response.wsgi_request.get_full_path()


def forms_on(response):
    page = lxml.html.fromstring(response.text)
    here = address_of(response)
    return [Form(response.client, urljoin(here, each.get("action", "")).partition("#")[0], each) for each in page.forms]


def form_with(response, name):
    """The page's first form that has a control of this name."""
    return next(form for form in forms_on(response) if any(each.get("name") == name for each in form.controls))


def open_form(browser, url, name):
    return form_with(browser.get(url), name)
