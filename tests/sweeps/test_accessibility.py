"""axe-core finds nothing serious on any page of the panel, nor on admin's first page. The menu fits the screen."""

from urllib.parse import urlsplit

import pytest
from django.conf import settings
from django.contrib.staticfiles import finders

from tests.browser.conftest import chromium  # noqa: F401 - a fixture
from tests.installation.running import PEERS, need

pytestmark = pytest.mark.django_db

AXE = PEERS / "node_modules/axe-core/axe.min.js"
ON_A_PHONE_TOO = ("account_login", "pricing", "status", "account_reset_password", "dashboard", "composer", "sends")


@pytest.fixture
def show(chromium):  # noqa: F811
    """Shows a page that the crawl has fetched, with its styles and scripts."""
    need(AXE.exists(), "`npm install` in tests/peers")
    page, shown = chromium.new_page(), []

    def serve(route):
        path = urlsplit(route.request.url).path
        if route.request.is_navigation_request():
            route.fulfill(body=shown[-1], content_type="text/html; charset=utf-8")
        elif path.startswith(settings.STATIC_URL):
            route.fulfill(path=finders.find(path.removeprefix(settings.STATIC_URL)))
        else:
            route.abort()

    def open_page(html, width=1280, height=900):
        shown.append(html)
        page.set_viewport_size({"width": width, "height": height})
        page.goto("http://localhost/")
        return page

    page.route("**/*", serve)
    page.add_init_script(path=AXE)
    yield open_page
    page.close()


def faults_on(page):
    found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    return [(each["id"], node["html"][:120]) for each in serious for node in each["nodes"][:3]]


def test_axe_finds_nothing_serious(crawl, show):
    pages = {route: html for route, html in crawl.pages.items() if route == "admin:index" or "admin:" not in route}
    assert len(pages) > 50
    found = [f"{route}: {fault}" for route, html in pages.items() for fault in faults_on(show(html))]
    found += [f"{route}, phone: {fault}" for route in ON_A_PHONE_TOO for fault in faults_on(show(pages[route], 390))]
    assert not found, "\n".join(found)

    spoilt = pages["dashboard"].replace("</main>", "<input></main>")
    assert [name for name, _html in faults_on(show(spoilt))] == ["label"]


def test_an_owner_s_menu_fits_a_small_laptop_with_its_longest_group_open(crawl, show):
    menu = show(crawl.pages["tokens"], 1366, 650).locator("#menu")
    assert menu.get_by_role("link", name="Sending settings").is_visible()
    last = menu.get_by_role("link").last.bounding_box()
    assert last["y"] + last["height"] <= 650
