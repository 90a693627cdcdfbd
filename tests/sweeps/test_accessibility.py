"""axe-core finds nothing serious on any page of the panel, nor on admin's first page."""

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
def faults_of(chromium):  # noqa: F811
    """Shows a page that the crawl has fetched, with its styles and scripts, and lists what axe finds serious."""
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

    def check(html, width=1280):
        shown.append(html)
        page.set_viewport_size({"width": width, "height": 900})
        page.goto("http://localhost/")
        found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        return [(each["id"], node["html"][:120]) for each in serious for node in each["nodes"][:3]]

    page.route("**/*", serve)
    page.add_init_script(path=AXE)
    yield check
    page.close()


def test_axe_finds_nothing_serious(crawl, faults_of):
    pages = {route: html for route, html in crawl.pages.items() if route == "admin:index" or "admin:" not in route}
    assert len(pages) > 50
    found = [f"{route}: {fault}" for route, html in pages.items() for fault in faults_of(html)]
    found += [f"{route}, on a phone: {fault}" for route in ON_A_PHONE_TOO for fault in faults_of(pages[route], 390)]
    assert not found, "\n".join(found)

    assert [name for name, _html in faults_of(pages["dashboard"].replace("</main>", "<input></main>"))] == ["label"]
