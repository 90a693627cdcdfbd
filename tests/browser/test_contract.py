import re

from playwright.sync_api import expect

from tests.browser.test_sending import open_menu
from tests.plain import NIP, eventually

SCAN = {"name": "skan.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7"}


def test_a_business_registers_is_activated_and_declines_renewal(product, log_in):
    page = log_in(None)
    page.get_by_role("link", name="Wybierz plan").click()
    page.get_by_role("link", name="Wybierz: Abonament 2000").click()
    typed = {
        "Nazwa firmy": "Piekarnia",
        "NIP": NIP,
        "REGON": "000000017",
        "Adres": "ul. Zmyślona 1",
        "Imię i nazwisko": "Jan",
        "Adres e-mail": "piekarnia@example.com",
    }
    for label, value in typed.items():
        page.get_by_label(label, exact=True).fill(value)
    page.locator("[name=password]").fill("bardzo długie hasło")
    page.get_by_label("Odpis z KRS").set_input_files(SCAN)
    page.get_by_label("akceptuję warunki").check()
    page.get_by_role("button", name="Zamów").click()
    (mail,) = eventually(lambda: product.mails("piekarnia@example.com"))
    page.goto(re.search(r"http\S+confirm-email\S+", mail.get_content())[0])
    page.get_by_role("button", name="Potwierdź").click()

    page = log_in("piekarnia@example.com", "bardzo długie hasło")
    page.get_by_role("link", name="Podpisz umowę").click()
    page.get_by_label("Dokumenty").set_input_files(SCAN)
    page.get_by_role("button", name="Prześlij").click()

    staff = log_in("admin@example.com")
    staff.get_by_text("Umowy do aktywacji").click()
    staff.get_by_role("link", name="Piekarnia").click()
    staff.get_by_role("link", name="Aktywuj").click()
    staff.get_by_role("button", name="Aktywuj").click()

    open_menu(page, "Moje konto")
    page.get_by_role("link", name="Umowa", exact=True).click()
    page.get_by_role("link", name="Zrezygnuj z przedłużenia").click()
    page.get_by_label("Podpisany dokument").set_input_files(SCAN)
    page.get_by_role("button", name="Zrezygnuj z przedłużenia").click()
    expect(page.get_by_text("Ostatni dzień umowy to")).to_be_visible()
    expect(page.locator(".history li").first).to_contain_text("Rezygnacja z przedłużenia")
