import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.installation.running import Installation, need

# The first is Chromium without its windows and menus, which takes half the time to open a page.
PROGRAMS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")

expect.set_options(timeout=20_000)


@pytest.fixture(scope="package")
def chromium():
    path = next(filter(None, map(shutil.which, PROGRAMS)), None)
    need(path, "Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture(scope="package")
def product(chromium):
    with Installation() as installation:
        yield installation.start()


@pytest.fixture
def log_in(chromium, product):
    """Opens a logged-in page. Any script error or breach of the content policy fails the test."""
    contexts, errors = [], []

    def open_page(email, password=None, width=1280):
        contexts.append(chromium.new_context(base_url=product.url, viewport={"width": width, "height": 800}))
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(f"{page.url}: {message.text}"))
        page.on("pageerror", lambda error: errors.append(f"{page.url}: {error}"))
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto("/")
        if email is None:
            return page
        page.get_by_label("Adres e-mail").fill(email)
        page.get_by_label("Hasło").fill(password or product.password_of(email))
        page.keyboard.press("Enter")
        page.wait_for_url(lambda url: "/login/" not in url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert errors == []
