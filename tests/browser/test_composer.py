import pytest
from playwright.sync_api import expect

from tests.browser.test_sending import figure, tab_to
from tests.cast import picture


@pytest.fixture(scope="module")
def owner(product):
    return product.add_customer("szkice", "abonament-2000")


def text_of(page):
    return page.get_by_role("textbox", name="Treść")


def test_an_mms_goes_through_its_review_by_keyboard_alone_and_enter_in_a_field_sends_nothing(log_in, owner):
    page = log_in(owner["email"], owner["password"])
    page.goto("/send/")
    tab_to(page, ".skip-link")
    page.keyboard.press("Enter")
    tab_to(page, "[name=to]")
    page.keyboard.type("500600700")
    tab_to(page, "[name=type]")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("heading", level=1)).to_have_text("Wyślij MMS")
    page.keyboard.press("Enter")
    tab_to(page, "[name=subject]")
    page.keyboard.type("Kot\n")
    tab_to(page, "[name=text]")
    page.keyboard.type("Hej {{first_name|Ty}}")
    for selector in ("[name=when]", "#submit"):
        tab_to(page, selector)
        expect(page.locator("[data-posted]")).to_have_count(0)
        page.keyboard.press("Enter")
    expect(figure(page, "when")).to_have_text("Teraz")
    tab_to(page, "[value=confirm]")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Liczba odbiorców: 1")).to_be_visible()
    expect(page.get_by_role("row").filter(has_text="+48 500 600 700")).to_be_visible()


def test_a_draft_outlives_a_template_a_new_file_a_detour_and_logging_in_again(log_in, owner):
    page = log_in(owner["email"], owner["password"])
    page.goto("/templates/")
    page.get_by_label("Nazwa").fill("Podpis")
    text_of(page).fill(" Pozdrawiamy")
    page.get_by_role("button", name="Zapisz").click()
    page.goto("/send/?type=mms")
    text_of(page).fill("Szkic.")
    page.get_by_role("button", name="Szablon").click()
    page.get_by_role("button", name="Podpis").click()
    page.get_by_label("Nowy plik").set_input_files({"name": "kot.png", "mimeType": "image/png", "buffer": picture(1)})
    expect(page.get_by_label("kot.png")).to_be_checked()
    page.get_by_label("Odbiorcy").fill("500600700")
    page.goto("/senders/")
    page.context.clear_cookies()
    page.goto("/send/")
    page.get_by_label("Adres e-mail").fill(owner["email"])
    page.get_by_label("Hasło").fill(owner["password"])
    page.keyboard.press("Enter")
    expect(page.get_by_label("kot.png")).to_be_checked()
    expect(text_of(page)).to_have_value("Szkic.Pozdrawiamy")
    expect(page.get_by_label("Odbiorcy")).to_have_value("500600700")
    page.get_by_role("link", name="Odrzuć").click()
    expect(text_of(page)).to_have_value("")


def test_on_a_phone_the_button_is_in_reach_and_back_never_shows_an_error(log_in, owner):
    page = log_in(owner["email"], owner["password"], width=390)
    page.goto("/send/")
    expect(page.locator("#submit")).to_be_in_viewport(ratio=1)
    assert page.locator("#composer").bounding_box()["height"] < 1100
    page.get_by_label("Odbiorcy").fill("500600700")
    text_of(page).fill("Co dzień")
    page.get_by_label("Cyklicznie").check()
    page.get_by_label("Powtarzaj").select_option("weekly")
    page.get_by_role("button", name="Sprawdź przed wysłaniem").click()
    expect(page.get_by_text("Wybierz co najmniej jeden dzień")).to_be_in_viewport()
    page.get_by_label("Powtarzaj").select_option("daily")
    page.get_by_role("button", name="Sprawdź przed wysłaniem").click()
    expect(figure(page, "when")).to_be_visible()
    page.go_back()
    expect(page.get_by_text("Przywróciliśmy")).to_be_visible()
    page.get_by_role("button", name="Sprawdź przed wysłaniem").click()
    page.get_by_role("button", name="Zaplanuj").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Terminarz")
    with page.expect_response(lambda response: response.status == 204):  # Its draft has been sent.
        page.go_back()
    expect(text_of(page)).to_have_value("")
