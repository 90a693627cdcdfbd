import re

from tests.installation.running import PEERS, need

AXE = PEERS / "node_modules/axe-core/axe.min.js"
MORE = [
    "/files/",
    "/inbox/numbers/",
    "/inbox/rules/",
    "/contract/",
    "/privacy/",
    "/webhooks/",
    "/profile/",
    "/contacts/new/",
]


def violations(page, paths):
    need(AXE.exists(), "`npm install` in tests/peers")
    found = []
    for path in paths:
        assert page.goto(path).ok, path
        page.evaluate(AXE.read_text())
        for each in page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]:
            if each["impact"] in ("serious", "critical"):
                found += [(path, each["id"], node["html"][:120]) for node in each["nodes"][:3]]
    return found


def test_axe_finds_nothing_serious_in_the_panel(log_in):
    page = log_in("abonament@example.com")
    paths = [link.get_attribute("href") for link in page.get_by_role("navigation").get_by_role("link").all()]
    for listing in ("/sends/", "/invoices/", "/inbox/"):
        page.goto(listing)
        paths.append(
            next(
                href
                for link in page.locator("main a").all()
                if re.fullmatch(rf"{listing}\d+/", href := link.get_attribute("href"))
            )
        )
    assert violations(page, paths + MORE) == []


def test_axe_finds_nothing_serious_before_logging_in(log_in):
    assert (
        violations(log_in(None, width=390), ["/accounts/login/", "/pricing/", "/status/", "/accounts/password/reset/"])
        == []
    )
