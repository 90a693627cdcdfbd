from playwright.sync_api import expect

from tests.plain import eventually

PHONE = "+48500600799"


def test_a_conversation_opens_at_its_newest_message_and_a_bulk_question_counts(product, log_in):
    customer = product.add_customer("Rozmowy")
    token = customer["token"]
    product.call(token, "/contacts", phone=PHONE, groups=["Klienci"])
    send = product.call(token, "/sends", to=[PHONE], text="Pytanie")
    eventually(lambda: product.counts(token, send).get("delivered"))
    page = log_in("Rozmowy@example.com", customer["password"], width=390)
    for text in ("Najstarsza" + "\n." * 40, "Najnowsza"):
        page.goto("/simulator/")
        page.locator("[name=text]").fill(text)
        page.locator("form:has([name=text]) button").click()
        page.wait_for_url("**/inbox/")
    page.locator("#live a").click()
    expect(page.get_by_text("Najnowsza")).to_be_in_viewport()
    expect(page.get_by_text("Pytanie")).not_to_be_in_viewport()

    page.goto("/contacts/")
    page.locator("[data-tick-all]").check()
    with page.expect_event("dialog") as asked:
        page.locator(".bulk-tools button").click()
    assert "(1) do grupy „Klienci”" in asked.value.message
