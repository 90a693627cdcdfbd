import re

from playwright.sync_api import expect

from tests.browser.test_sending import figure, open_menu
from tests.plain import eventually, phones


def test_a_package_is_ordered_booked_and_used_up_with_one_email_at_each_threshold(product, log_in):
    owner = product.add_customer("pakiety", balance="10")
    page = log_in(owner["email"], owner["password"])
    open_menu(page, "Pakiety SMS")
    page.get_by_role("button", name="Zamów: Pakiet 500 SMS").click()
    number = page.locator("#transfer-title").inner_text().split()[0]

    staff = log_in("admin@example.com")
    staff.goto("/admin/invoices/document/")
    staff.get_by_role("link", name=number).click()
    staff.get_by_role("link", name="Zaksięguj wpłatę").click()
    expect(staff.get_by_label("Kwota brutto")).to_have_value("86,10")
    staff.get_by_role("button", name="Zaksięguj wpłatę").click()
    open_menu(page, "Pulpit")
    expect(figure(page, "units")).to_have_text("500")

    def thresholds():
        return [found for mail in product.mails(owner["email"]) for found in re.findall(r"\d+%", mail["Subject"])]

    def send(count):
        open_menu(page, "Wyślij SMS")
        page.get_by_label("Odbiorcy").fill("\n".join(phones(count)))
        page.get_by_role("textbox", name="Treść").fill("Hej")
        page.locator("#submit").click()
        if count > 1:
            page.get_by_role("button", name="Wyślij", exact=True).and_(page.locator("[value=confirm]")).click()
        expect(page.get_by_text(f"Doręczona: {count}")).to_be_visible()

    expected = []
    for count, threshold in ((400, "80%"), (50, "90%"), (50, "100%")):
        send(count)
        expected.append(threshold)
        assert eventually(lambda: len(thresholds()) >= len(expected) and thresholds()) == expected
    send(1)
    expect(figure(page, "cost")).to_have_text("0,16 zł")
    assert thresholds() == expected
