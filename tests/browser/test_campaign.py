from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.browser.test_sending import figure, open_menu

FILE = """Klienci sklepu – grudzień;;
Imię;Nazwisko;Telefon
Łucja;Żółtowska;500 600 700
;Świątek;+48 600-100-200
Józef;Gąska;4,86E+10
"""


def test_a_spreadsheet_becomes_a_scheduled_personalised_campaign_that_is_delivered(product, log_in):
    owner = product.add_customer("marketing")
    page = log_in(owner["email"], owner["password"])
    open_menu(page, "Import")
    page.get_by_label("Plik").set_input_files(
        {"name": "Klienci.csv", "mimeType": "text/csv", "buffer": FILE.encode("cp1250")}
    )
    page.get_by_role("button", name="Pokaż podgląd").click()
    expect(page.get_by_role("cell", name="Żółtowska")).to_be_visible()
    page.get_by_role("button", name="Importuj").click()
    expect(figure(page, "created")).to_have_text("2")
    expect(page.get_by_text("Arkusz kalkulacyjny zaokrąglił")).to_be_visible()

    page.get_by_role("link", name="Wyślij do tej grupy").click()
    page.get_by_role("textbox", name="Treść").fill("{{first_name|Kliencie}}, zniżka dla: ")
    page.get_by_role("button", name="Wstaw pole").click()
    page.get_by_role("button", name="Nazwisko").click()
    page.get_by_label("Później").check()
    due = datetime.now(ZoneInfo("Europe/Warsaw")).replace(hour=12, minute=0, second=0, microsecond=0) + timedelta(1)
    page.get_by_label("Dzień i godzina").fill(f"{due:%Y-%m-%dT%H:%M}")
    page.get_by_role("button", name="Sprawdź przed wysłaniem").click()
    expect(page.get_by_role("heading", name="Najdłuższa wiadomość")).to_be_visible()
    expect(figure(page, "cost")).to_have_text("0,32 zł")
    page.get_by_role("button", name="Zaplanuj").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Zaplanowana")

    # Its time comes.
    moved = "UPDATE sends_send SET send_at = now() WHERE customer_id = %s AND send_at = %s RETURNING status"
    assert product.sql(moved, owner["id"], due) == "scheduled"
    expect(page.get_by_text("Doręczona: 2")).to_be_visible(timeout=60_000)
    open_menu(page, "Symulator")
    assert sorted(page.locator(".bubble").all_inner_texts()) == [
        "Kliencie, zniżka dla: Świątek",
        "Łucja, zniżka dla: Żółtowska",
    ]
