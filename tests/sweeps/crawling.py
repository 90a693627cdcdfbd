"""Following every link that a user is shown."""

import collections
import copy
import dataclasses
import functools
import re
import time
from urllib.parse import parse_qs, urlencode, urljoin, urlsplit

import lxml.html
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from allauth.mfa.utils import decrypt
from django.conf import settings
from django.core.cache import cache
from django.test import Client
from django.urls import Resolver404, resolve

from tests.browsing import address_of, forms_on
from tests.sweeps.tables import changes_since, state
from tests.sweeps.world import PASSWORD

BY_STATE = "dashboard|composer|sends$|contract|change-plan|packages|balance|prices|status|profile|mfa"
# These pages differ with the state of their record, so they are opened for several.
BY_RECORD = {
    *("send", "import", "invoice", "complaint", "help-topic", "remove-member"),
    *(f"admin:{name}_change" for name in ("contracts_contract", "invoices_document", "payments_payment")),
    *(f"admin:{name}_change" for name in ("claims_complaint", "shares_imbalance", "offers_version")),
    *("admin:invoices_vatrate_change", "admin:packages_order_change"),
    *(f"admin:contracts_contract_step {name}" for name in ("terminated", "notice", "died")),
}
MAX_RECORDS = 12


T = collections.Counter()


def log_in(user, confirms=False):
    """Log in as a user does. One who `confirms` who they are is not asked again on sensitive pages."""
    browser = Client(raise_request_exception=False)
    browser.cookies["django_language"] = "en"
    if user:
        cache.clear()  # It counts the logins from one address.
        browser.post("/accounts/login/", {"login": user.email, "password": PASSWORD})
        if app := Authenticator.objects.filter(user=user, type="totp").first():
            browser.post("/accounts/2fa/authenticate/", {"code": code_of(app, -1)})
            browser.post("/accounts/2fa/reauthenticate/", {"code": code_of(app)})
        elif confirms:
            browser.post("/accounts/reauthenticate/", {"password": PASSWORD})
        assert "_auth_user_id" in browser.session
    return browser


def code_of(authenticator, periods_later=0):
    counter = int(time.time()) // 30 + periods_later
    return format_hotp_value(hotp_value(decrypt(authenticator.data["secret"]), counter))


def twin_of(browser):
    """A browser with the same cookies, which may lose them without harm."""
    twin = Client(raise_request_exception=False)
    twin.cookies = copy.deepcopy(browser.cookies)
    return twin


@functools.cache
def route_of(url):
    """The name of an address's route, with any word in it that chooses a form."""
    try:
        match = resolve(urlsplit(url).path)
    except Resolver404:
        return urlsplit(url).path
    if not match.url_name and match.route.startswith("accounts/"):  # It stands before allauth's, to guard the view.
        match = resolve(match.route.removeprefix("accounts"), "allauth.urls")
    return " ".join(filter(None, [match.view_name, match.kwargs.get("name")]))


def fault_of(response):
    """Say why this is not a page that opened, or return None."""
    if response.status_code != 200:
        return f"{response.status_code} {response.exc_info[1] if response.exc_info else ''}"
    if response.redirect_chain and re.search(r"/login/\?next=/.", response.redirect_chain[-1][0]):
        return "asks to log in"
    return None


def is_page(response):
    return not response.streaming and response["Content-Type"].startswith("text/html") and bool(response.text.strip())


def links_on(response, forms):
    here = address_of(response)
    found = lxml.html.fromstring(response.text).xpath("//a/@href | //img/@src | //audio/@src | //@hx-get")
    to_other_pages = [form for form in forms if form.element.method == "GET" and form.element.get("action")]
    found += [f"{form.url}?{urlencode(form.values, doseq=True)}" for form in to_other_pages]
    addresses = [urljoin(here, each.removeprefix(settings.CONFIG.url)).partition("#")[0] for each in found]
    return [each for each in addresses if each.startswith("/") and not each.startswith(settings.STATIC_URL)]


@dataclasses.dataclass
class Crawl:
    """What was found by following links."""

    routes: set = dataclasses.field(default_factory=set)
    faults: list = dataclasses.field(default_factory=list)
    forms: list = dataclasses.field(default_factory=list)
    pages: dict = dataclasses.field(default_factory=dict)  # The fullest HTML of each route.
    changed: set = dataclasses.field(default_factory=set)  # The tables that changed meanwhile.
    _opened: collections.Counter = dataclasses.field(default_factory=collections.Counter)

    def follow_links(self, browser, start, role, customer):
        waiting, seen = collections.deque((url, "") for url in start), set(start)
        before = state()
        while waiting:
            url, source = waiting.popleft()
            if not self._is_worth_opening(url, role, customer):
                continue
            response = browser.get(url, follow=True)
            if response.streaming:
                response.getvalue()
            self.routes |= {route_of(url), route_of(address_of(response))}
            if fault := fault_of(response):
                self.faults.append(f"{role} {customer}: {source} links to {url}: {fault}")
            elif is_page(response):
                route = route_of(address_of(response))
                self.pages[route] = max(self.pages.get(route, ""), response.text, key=len)
                forms = forms_on(response)
                self.forms += forms if role != "onlooker" else []
                new = [link for link in dict.fromkeys(links_on(response, forms)) if link not in seen]
                waiting += [(link, url) for link in new]
                seen.update(new)
        self.changed.update(changes_since(before))

    def _is_worth_opening(self, url, role, customer):
        """Open a route for a few records, and once for each name in its query.

        The pages in BY_STATE are opened for each customer. The rest are opened once for each role.
        """
        route, address = route_of(url), urlsplit(url)
        scope = (role, customer if re.match(BY_STATE, route) else "", route)
        names = parse_qs(address.query).keys() - {"_changelist_filters", "_to_field", "_popup"}
        kinds = [(*scope, name) for name in names] or [scope]
        most = MAX_RECORDS if not names and route in BY_RECORD and role != "onlooker" else 1
        if all(self._opened[kind] >= most for kind in kinds) or (names and role == "onlooker"):
            return False
        self._opened.update(kinds)
        return True
