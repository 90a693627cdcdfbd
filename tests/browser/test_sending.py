import pytest
from playwright.sync_api import expect


def figure(page, name):
    return page.locator(f"[data-figure={name}]")


def open_menu(page, name):
    """On a low screen a group's other pages are shown only once its first one is open."""
    link = page.get_by_role("navigation").get_by_role("link", name=name, exact=True, include_hidden=True)
    if not link.is_visible():
        link.locator("xpath=ancestor::ul[1]").get_by_role("link").first.click()
    link.click()


def test_a_newcomer_sends_two_texts_and_sees_them_delivered_and_charged(log_in):
    page = log_in("prepaid@example.com")
    expect(page.get_by_text("nie docierają do telefonów")).to_be_visible()
    texts = [("Zażółć gęślą jaźń 😀", "1", "0,16 zł"), ("Długa wiadomość. " * 9 + "Koniec", "3", "0,48 zł")]
    for text, parts, cost in texts:
        open_menu(page, "Wyślij SMS")
        page.get_by_label("Odbiorcy").fill("500 600 700")
        page.get_by_role("textbox", name="Treść").fill(text)
        expect(page.locator(".phone .bubble")).to_have_text(text)
        expect(figure(page, "parts")).to_have_text(parts)
        expect(figure(page, "cost")).to_have_text(cost)
        page.get_by_role("button", name="Wyślij", exact=True).click()
        expect(page.get_by_role("row").filter(has_text="+48 500 600 700")).to_contain_text("Doręczona")
        expect(figure(page, "cost")).to_have_text(cost)
    open_menu(page, "Symulator")
    expect(page.locator(".bubble")).to_have_text([text for text, _, _ in reversed(texts)])
    open_menu(page, "Pulpit")
    expect(page.locator("#balance")).to_have_text("99,36 zł")
    assert page.evaluate("Chart.getChart('traffic').data.datasets[0].data.at(-1)") == 2


def test_pasted_characters_are_replaced_and_a_send_is_scheduled_and_cancelled(log_in):
    page = log_in("abonament@example.com")
    open_menu(page, "Wyślij SMS")
    page.get_by_label("Odbiorcy").fill("500600700")
    page.get_by_role("textbox", name="Treść").fill("„Promocja” – " + "a" * 70)
    expect(figure(page, "parts")).to_have_text("2")
    page.get_by_role("button", name="Zamień je").click()
    expect(figure(page, "parts")).to_have_text("1")
    page.get_by_label("Później").check()
    page.get_by_label("Dzień i godzina").fill(
        page.evaluate("new Date(Date.now() + 3 * 864e5).toISOString().slice(0, 16)")
    )
    page.get_by_role("button", name="Zaplanuj").click()
    page.get_by_role("button", name="Anuluj wysyłkę").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Anulowana")


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"Tab never reaches {selector}")


def test_a_message_is_sent_with_the_keyboard_alone(log_in):
    page = log_in("smsc@example.com")
    page.goto("/send/")
    tab_to(page, ".skip-link")
    page.keyboard.press("Enter")
    for selector, typed in (("[name=to]", "799990003"), ("[name=text]", "Hej"), ("#submit", "\n")):
        tab_to(page, selector)
        page.keyboard.type(typed)
    expect(page.get_by_text("Operator sieci odrzucił numer odbiorcy.")).to_be_visible()


def test_no_page_scrolls_sideways_on_a_phone(log_in):
    page = log_in("prepaid@example.com", width=360)
    page.get_by_role("button", name="Menu").click()
    links = page.get_by_role("navigation").get_by_role("link")
    expect(links.last).to_be_visible()
    for path in [link.get_attribute("href") for link in links.all()] + ["/profile/", "/accounts/2fa/"]:
        policy = page.goto(path).headers["content-security-policy"]
        assert policy.startswith("default-src 'self';") and "unsafe" not in policy
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path


def test_staff_see_the_link_connected_and_the_api_docs_render(log_in):
    page = log_in("admin@example.com")
    page.get_by_role("link", name="Łącza").click()
    expect(page.get_by_role("row").filter(has_text="Symulator")).to_contain_text("Połączone")
    page.goto("/api/v1/docs")
    page.get_by_text("Price a send").click()
    expect(page.get_by_text("quotes even when funds are short")).to_be_visible()


def test_typing_on_while_a_preview_is_slow_ends_with_the_latest_text(log_in):
    page, waiting = log_in("prepaid@example.com"), []
    page.goto("/send/")
    page.route("**/preview/", lambda route: waiting.append(route), times=1)
    text = page.get_by_role("textbox", name="Treść")
    with page.expect_request("**/preview/"):
        text.fill("Pierwsza")
    text.fill("Druga")
    page.wait_for_timeout(500)  # Longer than the pause after which typing asks for a preview.
    waiting[0].continue_()
    expect(page.locator(".phone .bubble")).to_have_text("Druga")
