"""Reversed payments, idle and refunded credit, and what `check_ledger` says of books that lack their money."""

import contextlib
import random
import re
import uuid
from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction
from django.db.models import Sum
from django.utils import timezone

from billing.contracts import lifecycle
from billing.contracts.models import Event
from billing.invoices import corrections, payouts, receivables
from billing.invoices.models import Allocation, Document, Payout, Receivable
from billing.invoices.sources import Trail
from billing.ledger.models import Entry
from billing.offers.models import Term
from billing.packages import usage
from billing.packages.models import Order
from billing.partners.models import Referral
from billing.partners.tasks import credit_partners
from billing.payments import arrears, booking
from billing.payments.models import Payment
from billing.periods.tasks import close_months
from panel.errors import Refusal
from tests.cast import assert_books_add_up, mails


@pytest.fixture
def prepaid(clock, company):
    clock("2027-03-01 10:00")
    return company(balance="0")


@pytest.fixture
def debtor(clock, company):
    """Owes 172.20 for January and for February, both overdue. It is 20 March."""
    clock("2027-01-01 10:00")
    who = company("abonament-2000")
    for day in ("02-01", "03-01"):
        clock(f"2027-{day} 10:00")
        close_months()
    clock("2027-03-20 10:00")
    return who


def documents(who, kind="vat"):
    return list(Document.objects.of(who.customer).filter(kind=kind).order_by("id"))


def pay(document, amount=None):
    return booking.book_by_hand([document], Decimal(amount or document.gross))


def order(who, slug="top-up", net="200"):
    number = who.order(slug, **{"amount": net} if slug == "top-up" else {})["proforma"]["number"]
    return Document.unscoped.get(number=number)


def correct(invoice, net):
    return corrections.correct(invoice, [(Decimal(1), Decimal(net))], "Pomyłka", uuid.uuid4().hex)


def total(who, field):
    """Over all documents but pro-formas."""
    owed = Document.objects.of(who.customer).exclude(kind="proforma")
    return owed.aggregate(total=Sum(field, default=0))["total"]


def owed(who):
    return total(who, "receivable__unpaid")


def act(staff, page, action, row):
    return staff.post(f"/admin/{page}/", {"action": action, "_selected_action": row.id}, follow=True).text


def book_as_the_release_did(who, amount):
    fields = {"customer": who.customer, "status": "booked", "day": timezone.localdate(), "amount": amount}
    payment = Payment.objects.create(fingerprint=uuid.uuid4().hex, **fields)
    receivables.change_credit(who.customer.id, amount, Entry.Kind.PAYMENT, str(payment.id))
    return payment


def reverse_as_the_release_did(payment, document):
    """Only the document reopens, and the allocation names no source."""
    Payment.objects.filter(id=payment.id).update(status="reversed")
    receivables.change_credit(payment.customer_id, -payment.amount, Entry.Kind.REVERSAL, str(payment.id))
    allocate_as_the_release_did(document, -payment.amount, f"reversal:{payment.id}")


def allocate_as_the_release_did(document, amount, cause):
    allocation = Allocation.objects.create(
        customer=document.customer, document=document, amount=amount, day=timezone.localdate(), cause=cause
    )
    receivables.change_credit(document.customer_id, -amount, Entry.Kind.ALLOCATION, str(allocation.id))
    unpaid = receivables.unpaid_of(document) - amount
    Receivable.unscoped.filter(document=document).update(unpaid=unpaid, paid_on=None if unpaid else allocation.day)
    if not unpaid:
        receivables.paid.send(Document, document=document, day=allocation.day)


def assert_reported(*sentences):
    with pytest.raises(AssertionError) as report:
        assert_books_add_up()
    for sentence in sentences:
        assert re.search(sentence, str(report.value))


def test_an_unused_top_up_is_taken_back_and_the_payment_goes_to_the_right_customer(prepaid, company, staff):
    other = company(balance="0")
    proforma = order(prepaid)
    payment = pay(proforma)
    act(staff, "payments/payment", "take_back", payment)
    assert prepaid.balance("money", "credit") == ("0.00", "0.00")
    assert (total(prepaid, "gross"), owed(prepaid)) == (0, 0)
    assert prepaid.listed("/package-orders", "status") == [("awaiting_payment",)]
    assert_books_add_up()

    act(staff, "payments/payment", "reopen", payment)
    staff.post(f"/admin/payments/payment/{payment.id}/decide/", {"documents": order(other).number})
    pay(proforma)
    for who in (prepaid, other):
        assert (*who.balance("money", "credit"), total(who, "gross")) == ("200.00", "0.00", 246)
    assert_books_add_up()


def test_a_payment_can_be_booked_to_one_package_and_reversed_again_and_again(prepaid):
    pay(order(prepaid, "sms-500"))
    proforma = order(prepaid, "sms-1000")
    payment = pay(proforma)
    for _ in range(2):
        assert prepaid.balance("package_units", "packages_valid_until") == (1500, "2027-04-30")
        booking.reverse(payment)
        assert prepaid.balance("package_units", "packages_valid_until") == (500, "2027-03-31")
        usage.report_thresholds()
        booking.reopen(payment)
        booking.book(payment, prepaid.customer.id, [proforma])
    assert (total(prepaid, "net"), prepaid.subjects("%")) == (200, [])
    assert_books_add_up()


@pytest.mark.parametrize(("slug", "net", "gross"), [("top-up", "8.00", "9.84"), ("sms-1000", "6.50", "8.00")])
def test_what_was_used_is_invoiced_and_chased(prepaid, clock, slug, net, gross):
    payment = pay(order(prepaid, slug))
    prepaid.deliver(50)
    booking.reverse(payment)
    assert prepaid.balance("money", "credit", "package_units") == ("0.00", "0.00", 0)
    assert (total(prepaid, "net"), owed(prepaid)) == (Decimal(net), Decimal(gross))
    assert prepaid.invoices("status", kind="proforma") == [("cancelled",)]
    clock("2027-03-25 10:00")
    arrears.remind()
    (reminder,) = prepaid.subjects("Przypomnienie")
    assert documents(prepaid)[1].number in reminder
    assert_books_add_up()


def test_the_other_part_payment_pays_for_what_was_used(prepaid):
    proforma = order(prepaid)
    pay(proforma, "46")
    payment = pay(proforma, "200")
    prepaid.deliver(50)
    booking.reverse(payment)
    assert (*prepaid.balance("money", "credit"), owed(prepaid)) == ("0.00", "36.16", 0)
    assert_books_add_up()


def test_reversing_the_first_of_a_double_payment_leaves_the_order_alone(prepaid):
    proforma = order(prepaid)
    first = pay(proforma)
    pay(proforma)
    booking.reverse(first)
    assert (prepaid.balance("money", "credit"), documents(prepaid, "correction")) == (("200.00", "0.00"), [])
    assert_books_add_up()


@pytest.mark.parametrize("buys_another", [False, True])
def test_a_reversal_follows_the_credit_from_correcting_the_invoice(prepaid, buys_another):
    payment = pay(order(prepaid))
    correct(documents(prepaid)[0], "0")
    if buys_another:
        order(prepaid)
        assert prepaid.balance("money") == ("400.00",)
    booking.reverse(payment)
    assert (*prepaid.balance("money", "credit"), total(prepaid, "gross"), owed(prepaid)) == ("0.00", "0.00", 0, 0)
    assert_books_add_up()


def test_staff_issue_a_zeroed_invoice_anew_and_a_reversal_corrects_the_new_one(prepaid, staff):
    payment = pay(order(prepaid))
    correct(documents(prepaid)[0], "0")
    for _ in range(2):
        staff.post(f"/admin/invoices/document/{documents(prepaid)[0].id}/issue_anew/", {"key": uuid.uuid4()})
    assert prepaid.invoices("gross", "unpaid") == [("246.00", "0.00")] * 2
    booking.reverse(payment)
    staff.post(f"/admin/invoices/document/{documents(prepaid)[1].id}/issue_anew/", {"key": uuid.uuid4()})
    assert (*prepaid.balance("money", "credit"), total(prepaid, "gross"), owed(prepaid)) == ("0.00", "0.00", 0, 0)
    assert_books_add_up()


def test_a_reversal_takes_its_own_money_and_no_other_payment_s(prepaid):
    first = pay(order(prepaid, net="100"), "184.50")
    order(prepaid, net="50")
    pay(order(prepaid, net="30"))
    booking.reverse(first)
    assert prepaid.invoices("unpaid", kind="proforma") == [("123.00",), ("61.50",), ("0.00",)]
    assert prepaid.balance("money", "credit") == ("30.00", "0.00")
    assert_books_add_up()


def test_a_package_that_waited_for_its_invoice_is_withheld_again(clock, company):
    clock("2027-03-01 10:00")
    who = company("miesieczny-1000")
    Term.objects.create(contract=who.contract, name="withhold_package", value="yes", valid_from=date(2027, 3, 1))
    clock("2027-04-01 10:00")
    who.balance()
    invoice = documents(who)[1]
    payment = pay(invoice)
    who.deliver(10)
    with transaction.atomic():
        reverse_as_the_release_did(payment, invoice)
        assert_reported("can be used without its payment")
        transaction.set_rollback(True)
    booking.reverse(payment)
    assert who.balance("package_units") == (0,)
    assert_books_add_up()
    pay(invoice)
    assert who.balance("package_units") == (990,)
    assert_books_add_up()


def test_a_commission_goes_with_the_payment_and_comes_back_with_it(debtor, company):
    partner, shop = company(balance="0"), company(balance="0")
    for referred in (debtor, shop):
        Referral.objects.create(customer=partner.customer, referred=referred.customer)
    january = documents(debtor)[0]
    correct(january, "100")
    payments = [pay(january, "123"), pay(order(shop))]
    credit_partners()
    assert partner.balance("money") == ("30.00",)
    for payment in payments:
        booking.reverse(payment)
    assert partner.balance("money") == ("0.00",)
    credit_partners()
    assert [each["earned"] for each in partner.api.get("/partner").json()["referrals"]] == ["0.00", "0.00"]
    pay(january, "123")
    credit_partners()
    assert partner.balance("money") == ("10.00",)
    assert_books_add_up()


def test_a_reversal_brings_back_the_restriction_and_the_reminders(debtor):
    arrears.remind()
    arrears.set_further_deadline(debtor.contract, restrict=True)
    payment = pay(documents(debtor)[0], "344.40")
    assert (debtor.contract.status, owed(debtor), *debtor.balance("credit")) == ("active", 0, "0.00")
    booking.reverse(payment)
    arrears.remind()
    assert (debtor.contract.status, len(debtor.subjects("Przypomnienie"))) == ("restricted", 4)
    assert arrears.arrears_of(debtor.contract).debt.further_deadline
    pay(documents(debtor)[0], "344.40")
    assert debtor.contract.status == "active"
    assert_books_add_up()


def test_cancelling_the_last_overdue_debit_note_lifts_the_restriction(debtor, clock):
    arrears.set_further_deadline(debtor.contract, restrict=True)
    note = arrears.charge_fee(debtor.contract, "reminder_fee")
    clock("2027-04-20 10:00")
    pay(documents(debtor)[0], "344.40")
    assert debtor.contract.status == "restricted"
    receivables.cancel(note)
    assert debtor.contract.status == "active"
    assert_books_add_up()


def test_credit_pays_what_is_overdue_before_anyone_is_reminded(debtor):
    january, february = documents(debtor)
    pay(january)
    correct(january, "0")
    arrears.remind()
    assert (receivables.unpaid_of(february), debtor.subjects("Przypomnienie")) == (0, [])
    assert_books_add_up()


def test_correcting_up_and_down_again_leaves_only_the_invoice_owed(debtor):
    january = documents(debtor)[0]
    up = correct(january, "180")
    correct(january, "140")
    assert (receivables.unpaid_of(january), receivables.unpaid_of(up)) == (Decimal("172.20"), 0)
    assert_books_add_up()


@pytest.mark.parametrize("restricted_first", [True, False])
def test_staff_are_prompted_when_a_suspended_debtor_pays(debtor, staff, restricted_first):
    if restricted_first:
        arrears.set_further_deadline(debtor.contract, restrict=True)
    lifecycle.move(debtor.contract, Event.Kind.SUSPENDED)
    pay(documents(debtor)[0], "344.40")
    assert "Paid, but still suspended" in staff.get("/admin/payments/debtor/").text
    assert sum("nadal zawieszona" in mail["Subject"] for mail in mails("staff@example.com")) == 1
    lifecycle.move(debtor.contract, Event.Kind.RESTORED)
    assert debtor.customer.name not in staff.get("/admin/payments/debtor/").text


def test_staff_are_told_when_a_transfer_is_assigned_to_a_paid_document(prepaid, staff):
    proforma = order(prepaid)
    pay(proforma)
    payment = Payment.objects.create(fingerprint="1", day=date(2027, 3, 1), amount=246)
    page = staff.post(f"/admin/payments/payment/{payment.id}/decide/", {"documents": proforma.number}, follow=True).text
    assert f"Nothing was left to pay on {proforma}" in page
    assert "has overpaid" in page


def test_staff_record_a_refund_of_at_most_the_credit_and_can_undo_it(prepaid, staff):
    pay(order(prepaid), "300")
    form = {"customer": prepaid.customer.id, "day": "2027-03-01", "key": uuid.uuid4()}
    for wrong in ("54.01", "0", "-1"):
        assert "at most the customer" in staff.post("/admin/invoices/payout/record/", form | {"amount": wrong}).text
    for _ in range(2):
        staff.post("/admin/invoices/payout/record/", form | {"amount": "20"})
    assert prepaid.balance("credit") == ("34.00",)
    assert_books_add_up()
    act(staff, "invoices/payout", "undo", Payout.unscoped.get())
    assert "undone already" in act(staff, "invoices/payout", "undo", Payout.unscoped.get())
    assert prepaid.balance("credit") == ("54.00",)
    assert_books_add_up()


def test_what_was_refunded_out_of_a_reversed_payment_is_owed(prepaid):
    payment = pay(order(prepaid), "300")
    payout = payouts.record(prepaid.customer, Decimal(54), date(2027, 3, 1), "", "key")
    booking.reverse(payment)
    assert (prepaid.invoices("unpaid", kind="debit_note"), prepaid.balance("credit")) == ([("54.00",)], ("0.00",))
    assert_books_add_up()
    payouts.undo(payout)
    assert (owed(prepaid), *prepaid.balance("credit")) == (0, "0.00")
    assert_books_add_up()


def test_the_release_s_allocations_are_traced_and_reverse(debtor):
    january, february = documents(debtor)
    payments = [book_as_the_release_did(debtor, Decimal(amount)) for amount in (200, 150)]
    allocate_as_the_release_did(january, january.gross, f"payment:{payments[0].id}")
    allocate_as_the_release_did(february, february.gross, "credit")
    booking.reverse(payments[1])
    assert (debtor.invoices("unpaid"), debtor.balance("credit")) == ([("0.00",), ("144.40",)], ("0.00",))
    booking.reverse(payments[0])
    assert debtor.invoices("unpaid") == [("172.20",), ("172.20",)]
    assert_books_add_up()


def test_a_reversal_by_the_release_is_reported_and_mended_only_when_staff_ask(prepaid, staff):
    proforma = order(prepaid)
    payment = book_as_the_release_did(prepaid, proforma.gross)
    allocate_as_the_release_did(proforma, proforma.gross, f"payment:{payment.id}")
    assert "not an unpaid document" in act(staff, "invoices/document", "take_back", proforma)
    reverse_as_the_release_did(payment, proforma)
    correct(documents(prepaid)[0], "0")
    assert_reported(
        f"marked as paid, but its pro-forma {proforma} is not paid.*Take back what was not paid for",
        "fulfilled without its payment",
        "Credit of 246.* has no source",
    )
    assert prepaid.balance("money", "credit") == ("200.00", "246.00")
    act(staff, "invoices/document", "take_back", proforma)
    assert (*prepaid.balance("money", "credit"), owed(prepaid)) == ("0.00", "0.00", 0)
    assert_books_add_up()


def test_check_ledger_finds_credit_and_packages_that_nothing_paid_for(prepaid, subtests):
    pay(order(prepaid, "sms-500"))
    unpaid = order(prepaid)
    customer = prepaid.customer
    damages = {
        "credit of 5.* has no source": lambda: receivables.change_credit(customer.id, 5, Entry.Kind.ADJUSTMENT, "x"),
        "credit of 7.* has no source": lambda: Payout.objects.create(customer=customer, amount=7, day="2027-03-01"),
        "credit is -1": lambda: allocate_as_the_release_did(unpaid, Decimal(1), "credit"),
        "more than payment:0 brought": lambda: receivables.allocate(unpaid, 1, unpaid.due, "credit", "payment:0"),
        "granted for an order that is not paid": lambda: Order.unscoped.update(status="cancelled"),
    }
    for said, damage in damages.items():
        with subtests.test(said), transaction.atomic():
            damage()
            assert_reported(said)
            transaction.set_rollback(True)


@pytest.mark.parametrize("seed", [0])
def test_once_every_payment_is_reversed_only_refunds_are_owed(prepaid, seed):
    chance = random.Random(seed)
    booked = Payment.objects.filter(status="booked").order_by("id")
    order(prepaid)

    def refund():
        payouts.record(prepaid.customer, Decimal(chance.choice([5, 40])), date(2027, 3, 1), "", uuid.uuid4().hex)

    def reduce():
        if standing := [each for each in documents(prepaid) if not each.receivable.lost_payment]:
            correct(chance.choice(standing), chance.choice(["0", "20", "45"]))

    steps = [
        lambda: order(prepaid, net=chance.choice(["50", "100"])),
        lambda: pay(chance.choice(documents(prepaid, "proforma")), chance.choice(["30", "123", "300"])),
        lambda: booked.exists() and booking.reverse(chance.choice(list(booked.all()))),
        refund,
        reduce,
    ]
    for step in chance.choices(steps, [3, 4, 1, 1, 2], k=25):
        with contextlib.suppress(Refusal):
            step()
        credit = Trail(prepaid.customer.id).credit.values()
        assert sum(map(abs, credit)) == receivables.credit_of(prepaid.customer)
    for payment in booked.all():
        booking.reverse(payment)
    refunded = sum(payout.amount for payout in Payout.unscoped.all())
    assert (*prepaid.balance("money", "credit"), owed(prepaid)) == ("0.00", "0.00", refunded)
    assert_books_add_up()
