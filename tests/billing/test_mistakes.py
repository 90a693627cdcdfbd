"""What staff can get wrong with payments, invoices and debts, and how the books notice damage."""

import re
import uuid
from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.db import transaction
from django.db.models import F
from django.urls import reverse

from accounts.models import Customer, Operator
from billing.contracts.models import Item
from billing.invoices import corrections
from billing.invoices.models import Document, Receivable, Series
from billing.ledger import postings
from billing.ledger.models import Account, Entry
from billing.payments import arrears, booking, matching
from billing.payments.models import Payment
from billing.periods import closing
from billing.periods.tasks import close_months
from panel.errors import Refusal
from tests.cast import assert_books_add_up, command

INVOICE = "FV/2027/000001"


@pytest.fixture
def subscriber(clock, company):
    """Has an unpaid invoice for January: 40.00 net and 49.20 gross, due on 10 February. It is 1 February."""
    clock("2027-01-01 10:00")
    who = company("abonament-500")
    clock("2027-02-01 10:00")
    close_months()
    return who


def invoice():
    return Document.unscoped.get(number=INVOICE)


def correct_price(document, price, key=None):
    return corrections.correct(document, [(Decimal(1), Decimal(price))], "Pomyłka", key or uuid.uuid4().hex)


def waiting_payment(amount):
    return Payment.objects.create(fingerprint=uuid.uuid4().hex, day=date(2027, 2, 1), amount=amount, title="za smsy")


def item_page(action, *ids):
    return reverse(f"admin:{Item._meta.app_label}_item_{action}", args=ids)


def act(staff, page, action, row):
    return staff.post(f"/admin/{page}/", {"action": action, "_selected_action": row.id}, follow=True).text


def test_a_correction_is_issued_once_and_only_of_an_invoice_that_stays_above_zero(subscriber):
    with pytest.raises(Refusal, match="less than zero"):
        correct_price(invoice(), "-0.01")
    correction = correct_price(invoice(), "30", key="form-1")
    assert correct_price(invoice(), "20", key="form-1") == correction
    with pytest.raises(Refusal, match="Only a VAT invoice"):
        correct_price(correction, "20")
    assert subscriber.invoices("gross", kind="correction") == [("-12.30",)]
    assert subscriber.invoices("unpaid") == [("36.90",)]
    assert_books_add_up()


def test_a_correction_upwards_is_a_debt_that_a_later_reduction_pays(subscriber):
    command("book_payment", INVOICE, "49.20")
    correct_price(invoice(), "50")
    assert subscriber.invoices("gross", "unpaid", kind="correction") == [("12.30", "12.30")]
    correct_price(invoice(), "35")
    assert subscriber.invoices("gross", "unpaid", kind="correction") == [("12.30", "0.00"), ("-18.45", "0.00")]
    assert subscriber.balance("credit") == ("6.15",)
    assert_books_add_up()


def test_after_a_change_of_nip_an_invoice_is_corrected_only_to_zero_and_for_its_own_buyer(subscriber):
    Customer.objects.filter(id=subscriber.customer.id).update(nip="0000000023")
    with pytest.raises(Refusal, match="NIP has changed"):
        correct_price(invoice(), "30")
    correction = correct_price(invoice(), "0")
    assert (correction.gross, correction.buyer) == (Decimal("-49.20"), invoice().buyer)
    assert subscriber.invoices("unpaid") == [("0.00",)]


def test_a_mistyped_command_says_why_and_books_nothing(subscriber, company, tmp_path, subtests):
    proforma = company().order("sms-500")["proforma"]["number"]
    (tmp_path / "list.txt").write_text("Dzień dobry")
    mistakes = {
        ("book_payment", "FV/2027/000009", "49.20"): "no document with this number",
        ("book_payment", f"{INVOICE} FV/2027/000009", "49.20"): "no document with this number",
        ("book_payment", f"{INVOICE} {proforma}", "49.20"): re.escape(str(Payment.Doubt.SEVERAL_CUSTOMERS.label)),
        ("book_payment", INVOICE, "0"): "above zero",
        ("book_payment", INVOICE, "49.201"): "Amount '49.201'",
        ("import_statement", tmp_path / "missing.sta"): "Cannot read",
        ("import_statement", tmp_path / "list.txt"): "neither",
        ("close_period", "luty"): "YYYY-MM",
        ("close_period", "2027-02"): "has not ended",
    }
    for arguments, said in mistakes.items():
        with subtests.test(said), pytest.raises(CommandError, match=said):
            command(*arguments)
    with pytest.raises(Refusal, match="dated ahead"):
        booking.book_by_hand([invoice()], Decimal("49.20"), date(2027, 2, 2))
    assert (Payment.objects.count(), subscriber.invoices("unpaid")) == (0, [("49.20",)])


def test_a_payment_set_aside_can_come_back_become_credit_and_pay_an_invoice(subscriber, staff):
    payment = waiting_payment("60.00")
    decide = f"/admin/payments/payment/{payment.id}/decide/"
    as_credit = {"customer": subscriber.customer.id}
    assert "There is no credit" in act(staff, "invoices/document", "use_credit", invoice())

    act(staff, "payments/payment", "set_aside", payment)
    assert not matching.match(payment)
    assert "present state" in staff.post(decide, as_credit).text
    act(staff, "payments/payment", "reopen", payment)
    assert "Give either" in staff.post(decide, as_credit | {"documents": INVOICE}).text
    staff.post(decide, as_credit)
    assert (subscriber.balance("credit"), subscriber.invoices("unpaid")) == (("60.00",), [("49.20",)])

    act(staff, "invoices/document", "use_credit", invoice())
    assert (subscriber.balance("credit"), subscriber.invoices("status")) == (("10.80",), [("paid",)])
    assert_books_add_up()


def test_an_outgoing_or_foreign_transfer_cannot_be_booked(subscriber):
    in_euro = waiting_payment(Decimal("49.20"))
    in_euro.currency = "EUR"
    for payment in (waiting_payment(Decimal("-49.20")), in_euro):
        with pytest.raises(Refusal, match="incoming transfer in PLN"):
            booking.book(payment, subscriber.customer.id, [invoice()])
    assert (subscriber.balance("credit"), subscriber.invoices("unpaid")) == (("0.00",), [("49.20",)])


def test_reversing_one_of_two_payments_reopens_only_its_own_amount(subscriber):
    first = booking.book_by_hand([invoice()], Decimal("20.00"))
    booking.book_by_hand([invoice()], Decimal("29.20"))
    booking.reverse(first)
    with pytest.raises(Refusal, match="present state"):
        booking.reverse(first)
    assert (subscriber.balance("credit"), subscriber.invoices("unpaid")) == (("0.00",), [("20.00",)])
    assert_books_add_up()


def test_no_fee_comes_before_a_debt_is_old_enough_and_a_deadline_alone_restricts_nothing(subscriber, staff, clock):
    with pytest.raises(Refusal, match="Nothing is overdue"):
        arrears.charge_fee(subscriber.contract, "reminder_fee")
    clock("2027-03-12 10:00")
    with pytest.raises(Refusal, match="debt of this age"):
        arrears.charge_fee(subscriber.contract, "reminder_fee")
    clock("2027-03-13 10:00")
    assert "Further deadline: 2027-03-22" in act(staff, "payments/debtor", "set_deadline", subscriber.contract)
    assert (subscriber.contract.status, subscriber.invoices(kind="debit_note")) == ("active", [])


def test_a_month_waits_for_the_operator_s_details_and_is_then_invoiced_once(subscriber, clock):
    clock("2027-03-01 10:00")
    account = Operator.get().bank_account
    Operator.objects.update(bank_account="")
    close_months()
    assert len(subscriber.invoices()) == 1
    Operator.objects.update(bank_account=account)
    close_months()
    assert closing.close(subscriber.contract, date(2027, 2, 1)) == []
    assert subscriber.invoices("net") == [("40.00",), ("40.00",)]


def test_an_item_that_staff_add_is_invoiced_and_can_then_be_neither_changed_nor_deleted(subscriber, staff, clock):
    form = {"contract": subscriber.contract.id, "description": "Szkolenie", "net": "100", "period": "2027-02-01"}
    staff.post(item_page("add"), form)
    clock("2027-03-01 10:00")
    close_months()
    assert subscriber.invoices("net") == [("40.00",), ("140.00",)]
    item = Item.unscoped.get(description="Szkolenie")
    assert staff.post(item_page("change", item.id), form | {"net": "1"}).status_code == 403
    assert staff.post(item_page("delete", item.id), {"post": "yes"}).status_code == 403


def test_the_order_form_reads_a_polish_amount_and_counts_once(shop):
    def order(amount, key):
        return shop.browser.post("/orders/", {"package": "top-up", "amount": amount, "key": key}, follow=True).text

    assert "Give the amount as a number" in order("sto", uuid.uuid4())
    assert "Give a net amount from" in order("0,99", uuid.uuid4())
    key = uuid.uuid4()
    order("1 000,50", key)
    order("1 000,50", key)
    ((order_id, net),) = shop.listed("/package-orders", "id", "net")
    assert net == "1000.50"
    shop.browser.post(f"/orders/{order_id}/stop/")
    assert shop.listed("/package-orders", "status") == [("cancelled",)]


def test_an_order_is_refused_for_a_reused_key_or_a_stray_amount_and_a_blocked_account_can_only_prepay(shop):
    key = {"Idempotency-Key": "order-1"}
    shop.api.post("/package-orders", key, package="top-up", amount="10")
    for other in ({"package": "top-up", "amount": "20"}, {"package": "sms-500"}):
        assert shop.api.post("/package-orders", key, **other).json()["code"] == "idempotency_key_reused"
    assert shop.order("sms-500", amount="10")["code"] == "invalid_amount"
    shop.set_contract(status="suspended")
    assert shop.order("autoresponder")["code"] == "contract_not_active"
    assert shop.order("sms-500")["status"] == "awaiting_payment"
    assert shop.listed("/package-orders", "net") == [("10.00",), ("70.00",)]


def test_check_ledger_finds_damage_to_documents_payments_and_packages(shop, subtests):
    shop.buy("sms-500")
    assert_books_add_up()
    credit = Account.objects.of(shop.customer).get(kind="credit").id
    package = Account.objects.of(shop.customer).get(kind="package").id
    damages = {
        "1.00 is unpaid, not 0": lambda: Receivable.unscoped.filter(document__kind="proforma").update(unpaid=1),
        "has reached 2, but has 1 documents": lambda: Series.objects.update(last=F("last") + 1),
        "differs from the booked payments by 86.1": lambda: Payment.objects.update(status="reversed"),
        "kind allocation are off by 1": lambda: postings.post(credit, Entry.Kind.ALLOCATION, "stray", Decimal(1)),
        "differ from what was bought by 1": lambda: postings.post(package, Entry.Kind.GRANT, "stray", Decimal(1)),
    }
    for said, damage in damages.items():
        with subtests.test(said), transaction.atomic():
            damage()
            with pytest.raises(AssertionError, match=re.escape(said)):
                assert_books_add_up()
            transaction.set_rollback(True)


def test_a_transfer_waits_if_it_names_a_paid_invoice_or_comes_from_another_customer_s_account(subscriber, company):
    proforma = company().order("sms-500")["proforma"]["number"]

    def transfer(amount, title):
        payment = waiting_payment(Decimal(amount))
        Payment.objects.filter(id=payment.id).update(title=title, payer_account="1" * 26)
        matching.match(Payment.objects.get(id=payment.id))
        return Payment.objects.values_list("status", "doubt").get(id=payment.id)

    assert transfer("49.20", INVOICE) == ("booked", "")
    assert transfer("49.20", INVOICE) == ("waiting", Payment.Doubt.SETTLED)
    assert transfer("50.00", proforma) == ("waiting", Payment.Doubt.OTHER_PAYER)
    assert transfer("86.10", proforma) == ("booked", "")  # The exact amount shows that the number is no slip.
    assert_books_add_up()
