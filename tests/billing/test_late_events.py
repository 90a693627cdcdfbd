"""An event that is entered late, or withdrawn, gives the same money as if it had been so on its day."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.management import CommandError
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.models import Customer, User
from billing.contracts import endings, items, joining, lifecycle, versions
from billing.contracts.models import Item
from billing.invoices import corrections, receivables
from billing.invoices.lines import InvoiceLine
from billing.invoices.models import Document
from billing.offers.models import Promotion, Term, Version
from billing.offers.products import Product, ProductPrice
from billing.packages import orders
from billing.packages.models import Order
from billing.periods import checks, extras, restating
from billing.periods.draft import draft_for
from billing.periods.models import Closing
from panel.errors import Refusal
from tests.billing.contracts.doing import delete, edit, edit_row, ordered
from tests.billing.test_closing import close, itemised
from tests.cast import Courier, assert_books_add_up, command, mails, run_beat
from tests.plain import phones

OTHER_NIP = "5260250995"


def invoices(who):
    return list(Document.objects.of(who.customer).filter(kind="vat").order_by("id"))


def nets(who):
    """Each invoice's net value after its corrections."""
    return [str(sum(line.net for line in corrections.current_lines(invoice))) for invoice in invoices(who)]


def set_first_price(invoice, price):
    _first, *others = corrections.current_lines(invoice)
    amounts = [(Decimal(1), Decimal(price)), *((line.quantity, line.price) for line in others)]
    return corrections.correct(Document.unscoped.get(id=invoice.id), amounts, "Korekta", f"{invoice.id}:{price}")


def announced(who, starts_on, model, **row):
    plan = who.contract.plan
    version = Version.objects.create(offer=plan.offer, starts_on=starts_on, summary="Nowe ceny")
    model.objects.create(plan=plan, valid_from=starts_on, **row)
    versions.announce(version)
    return version


@pytest.fixture
def as_released(monkeypatch):
    """Until it is undone, lines have no kind and nothing follows an end, as in release 0.1.0."""
    stored = InvoiceLine.stored
    new_fields = ("kind", "source", "days")
    with monkeypatch.context() as patch:
        patch.setattr(
            InvoiceLine, "stored", lambda line: {k: v for k, v in stored(line).items() if k not in new_fields}
        )
        patch.setattr(lifecycle.end_changed, "send", lambda *args, **details: None)
        yield patch


def test_lines_name_their_source_and_working_a_month_out_writes_nothing(clock, company):
    clock("2027-03-15 10:00")
    who = company("abonament-2000")
    contract = who.contract
    item = Item.objects.create(customer=who.customer, contract=contract, key="k", description="Zwrot", net=-500)
    with CaptureQueriesContext(connection) as queries:
        draft_for(contract, date(2027, 3, 1), "final")
    assert {query["sql"].split()[0] for query in queries} == {"SELECT"}
    close(clock, "2027-03")
    assert [(line.kind, line.source, line.days) for line in invoices(who)[0].lines] == [
        ("fee", f"contract:{contract.id}", (date(2027, 3, 15), date(2027, 3, 31))),
        ("item", f"item:{item.id}", None),
    ]


def test_a_termination_entered_after_its_month_was_invoiced_corrects_it(clock, company):
    clock("2027-01-01 10:00")
    who, lowered, waived = (company("abonament-10000") for _ in range(3))
    close(clock, "2027-09")
    set_first_price(invoices(lowered)[0], 550), set_first_price(invoices(waived)[0], 0)
    clock("2027-10-04 10:00")
    for each in (who, lowered, waived):
        endings.terminate(each.contract, "spam", date(2027, 9, 24), charge=each is who)
    assert (nets(who), nets(lowered), nets(waived)) == (["480.00", "1920.00"], ["480.00"], ["0.00"])
    assert who.invoices("net", kind="correction") == [("-120.00",)]
    assert_books_add_up()


def test_a_late_end_shrinks_the_allowance_the_discount_and_the_extras_as_a_timely_one_does(clock, company):
    clock("2027-03-01 10:00")
    timely, late, courier = company("abonament-500"), company("abonament-500"), Courier()
    Promotion.objects.create(name="Start", plan=late.contract.plan, percent=10, ends_on=date(2027, 12, 31))
    for who in (timely, late):
        who.order("autoresponder"), who.deliver(300)
    clock("2027-03-10 10:00")
    endings.terminate(timely.contract, "false_details")
    timely.deliver(150), late.send(phones(150))
    close(clock, "2027-03")
    courier.accept(courier.claim(100))
    close(clock, "2027-04")
    endings.terminate(late.contract, "false_details", date(2027, 3, 10))
    assert nets(late) == ["25.94", "8.00"]  # 300 Eco at 0.08, less a discount of 1.29, and 3.23 for the extra.
    assert nets(timely) == ["37.94"]  # The 50 messages that were still queued cost the other 4.00.
    assert_books_add_up()


def test_a_late_notice_zeroes_the_package_and_its_refund_goes_to_an_earlier_invoice(clock, company):
    clock("2027-04-01 10:00")
    who = company("miesieczny-10000")
    clock("2027-05-01 10:00"), run_beat()
    for number, gross in who.invoices("number", "gross"):
        command("book_payment", number, gross)
    items.refund(who.contract, Decimal("18.90"), "Awaria", "repair:1")
    clock("2027-06-02 10:00"), run_beat()
    endings.give_notice(who.contract, date(2027, 4, 30))
    assert (who.contract.ends_on, nets(who)) == (date(2027, 5, 30), ["900.00", "900.00", "0.00"])
    close(clock, "2027-06"), run_beat()
    assert (nets(who), who.invoices("unpaid")[-1]) == (["900.00", "881.10", "0.00"], ("0.00",))
    assert receivables.credit_of(who.customer) == Decimal("23.25")
    assert who.contract.events.filter(kind="closed").exists()
    endings.terminate(who.contract, "misuse", date(2027, 4, 20))
    run_beat()
    assert nets(who) == ["881.10", "0.00", "0.00"]
    assert_books_add_up()


def test_a_late_objection_restores_the_old_price_and_its_withdrawal_the_new(clock, company):
    clock("2027-03-01 10:00")
    who = company("miesieczny-1000")
    package = Product.objects.get(slug="miesieczny-sms-1000")
    version = announced(who, date(2027, 4, 1), ProductPrice, product=package, amount=130)
    clock("2027-04-02 10:00"), run_beat()
    endings.object_to(who.contract, version, date(2027, 3, 20))
    assert nets(who) == ["100.00", "100.00"]
    endings.withdraw(who.contract)
    assert nets(who) == ["100.00", "130.00"]
    assert_books_add_up()


def test_an_extra_that_is_recorded_late_joins_its_month_s_invoice(clock, company):
    clock("2027-04-01 10:00")
    who = company("smsc")
    order = Order.unscoped.get(id=who.order("call-forwarding")["id"])
    close(clock, "2027-04")
    orders.carry_out(order, date(2027, 4, 20))
    assert nets(who) == ["5500.00"]
    assert_books_add_up()


def test_the_charge_for_ending_early_has_only_the_fees_that_remained(clock, company):
    clock("2027-01-01 10:00")
    refusing, objecting = company("abonament-2000"), company("abonament-2000")
    offer = refusing.contract.plan.offer
    assert "rates_refused" in offer.grounds
    clock("2027-03-01 10:00")
    endings.object_to(objecting.contract, announced(objecting, date(2027, 5, 1), Term, name="monthly_fee", value="190"))
    clock("2027-03-31 10:00")
    endings.terminate(objecting.contract, "spam", charge=True)
    clock("2027-09-30 10:00")
    endings.terminate(refusing.contract, "rates_refused", charge=True)
    assert (nets(objecting), nets(refusing)) == (["140.00"], [])
    assert_books_add_up()


def test_statements_from_before_the_end_still_count_once_the_contract_has_ended(clock, company):
    clock("2027-01-01 10:00")
    who = company("abonament-2000")
    clock("2027-03-01 10:00")
    version = announced(who, date(2027, 5, 1), Term, name="monthly_fee", value="190")
    close(clock, "2027-03")
    endings.terminate(who.contract, "spam", date(2027, 3, 31), charge=True)
    assert (who.contract.status, nets(who)) == ("ended", ["140.00", "1260.00"])
    endings.object_to(who.contract, version, date(2027, 3, 10))
    assert nets(who) == ["140.00", "140.00"]
    endings.terminate(who.contract, "spam", date(2027, 3, 15))
    assert (who.contract.ends_on, nets(who)) == (date(2027, 3, 15), ["67.74", "0.00"])
    with pytest.raises(Refusal, match="has ended"):
        endings.give_notice(who.contract, date(2027, 3, 16))
    assert_books_add_up()


@pytest.mark.parametrize(("vat", "kind", "gross"), [("yes", "vat", "1944.20"), ("no", "debit_note", "1580.65")])
def test_a_withdrawn_termination_takes_its_charge_back_and_another_charges_once(clock, company, vat, kind, gross):
    clock("2026-12-01 10:00")
    who = company("abonament-2000")
    Term.objects.create(contract=who.contract, name="penalty_bears_vat", value=vat)
    clock("2026-12-22 10:00")
    endings.terminate(who.contract, "spam", charge=True)
    assert who.invoices("gross", kind=kind) == [(gross,)]
    command("book_payment", who.invoices(kind=kind)[0]["number"], "100.00")
    endings.withdraw(who.contract, by_staff=True)
    assert (who.invoices("unpaid", kind=kind), receivables.credit_of(who.customer)) == ([("0.00",)], 100)
    endings.terminate(who.contract, "spam", charge=True)
    assert who.invoices("unpaid", kind=kind) == [("0.00",), (str(Decimal(gross) - 100),)]
    assert_books_add_up()


def test_a_month_zeroed_for_a_wrong_nip_is_issued_anew_once_and_a_waived_one_only_by_staff(clock, company):
    clock("2027-03-01 10:00")
    who, waived = company("abonament-2000"), company("abonament-2000")
    who.deliver(3)
    close(clock, "2027-03")
    set_first_price(invoices(waived)[0], 0)
    Customer.objects.update(nip=OTHER_NIP)
    set_first_price(invoices(who)[0], 0)
    assert ["wrong NIP" in sentence for sentence in checks.differences()] == [True]
    assert [close(clock, "2027-03")[-3] for _ in range(2)] == ["1", "0"]
    old, new = invoices(who)
    assert (new.gross, new.buyer["nip"], new.period_from) == (Decimal("172.20"), OTHER_NIP, date(2027, 3, 1))
    assert (itemised(who, who.invoices()[1]), nets(waived)) == (3, ["0.00"])
    with pytest.raises(Refusal, match=new.number):
        restating.issue_anew(old)
    restating.issue_anew(invoices(waived)[0])
    endings.terminate(who.contract, "spam", date(2027, 3, 15))
    assert (nets(who), nets(waived)) == (["0.00", "67.74"], ["0.00", "140.00"])
    assert_books_add_up()


def test_a_package_s_invoice_is_issued_anew_and_its_payment_pays_it(shop):
    shop.buy("sms-1000")
    Customer.objects.update(nip=OTHER_NIP)
    set_first_price(invoices(shop)[0], 0)
    shop.deliver(2)
    restating.issue_anew(invoices(shop)[0])
    assert (shop.invoices("gross", "unpaid")[1], receivables.credit_of(shop.customer)) == (("159.90", "0.00"), 0)
    assert itemised(shop, shop.invoices()[1]) == 2
    assert_books_add_up()


def test_the_check_finds_a_month_billed_twice_or_never(clock, company):
    clock("2027-03-01 10:00")
    twice, never = company("abonament-500"), company("abonament-500")
    Closing.objects.create(customer=never.customer, contract=never.contract, period="2027-03-01", covered=0)
    close(clock, "2027-03")
    set_first_price(invoices(twice)[0], 0)
    restating.issue_anew(invoices(twice)[0])
    set_first_price(invoices(twice)[0], 40)
    first, second = checks.differences()
    assert "billed twice" in first
    assert "from 2027-03-01 to 2027-03-31 is not billed" in second
    with pytest.raises(CommandError, match="Differences: 2"):
        command("check_ledger")
    command(*second.partition("Run: ")[2].split())
    assert (nets(never), list(checks.differences())) == (["40.00"], [first])


def test_old_faults_are_reported_with_a_command_that_mends_them_and_nothing_changes_unasked(
    clock, company, as_released
):
    clock("2027-04-01 10:00")
    late, withdrawn, later, by_hand = (company("abonament-10000") for _ in range(4))
    monthly = company("miesieczny-1000")
    close(clock, "2027-04"), clock("2027-05-02 10:00"), run_beat()
    for who in (late, by_hand):
        endings.terminate(who.contract, "spam", date(2027, 4, 24))
    set_first_price(invoices(by_hand)[0], 480)
    endings.terminate(monthly.contract, "misuse", date(2027, 4, 24))
    endings.terminate(withdrawn.contract, "spam", charge=True)
    endings.withdraw(withdrawn.contract, by_staff=True)
    as_released.undo()

    count = Document.unscoped.count()
    run_beat()
    sentences = list(checks.differences())
    assert (len(sentences), Document.unscoped.count()) == (3, count)
    for printed in ("1", "0"):
        assert [command(*sentence.partition("Run: ")[2].split())[-3] for sentence in sentences] == [printed] * 3
    endings.terminate(later.contract, "spam", date(2027, 4, 15))
    assert [nets(who) for who in (late, withdrawn, monthly, later)] == [
        ["480.00"],
        ["600.00", "0.00"],
        ["100.00", "0.00"],
        ["300.00"],
    ]
    assert_books_add_up()


def test_an_old_double_extra_and_an_old_zeroed_month_are_reported(clock, company, as_released):
    clock("2027-04-01 10:00")
    who, zeroed = company("abonament-500"), company("abonament-500")
    order = Order.unscoped.get(id=who.order("autoresponder")["id"])
    order.pk, order.key = None, "again"
    order.save()
    as_released.setattr(extras, "adds_up", lambda product: True)
    close(clock, "2027-04")
    set_first_price(invoices(zeroed)[0], 0)
    Customer.objects.filter(id=zeroed.customer.id).update(nip=OTHER_NIP)
    as_released.undo()

    never, twice = checks.differences()
    assert ("Issue anew" in never, nets(who)) == (True, ["60.00"])
    command(*twice.partition("Run: ")[2].split())
    restating.issue_anew(invoices(zeroed)[0])
    assert (nets(who), nets(zeroed)) == (["50.00"], ["0.00", "40.00"])
    assert_books_add_up()


def test_nothing_in_the_price_list_changes_for_days_that_are_invoiced(clock, company, staff):
    clock("2027-03-01 10:00")
    who, monthly = company("abonament-500"), company("miesieczny-1000")
    plan = who.contract.plan
    promotion = Promotion.objects.create(name="Start", plan=plan, percent=Decimal(10), ends_on=date(2027, 3, 10))
    fee = Term.objects.create(contract=who.contract, name="monthly_fee", value="30")
    package = Product.objects.get(slug="miesieczny-sms-1000")
    answers = [edit_row(staff, monthly.contract, ProductPrice, product=package.id, amount=90, valid_from="2027-03-01")]
    close(clock, "2027-03")
    answers.append(edit(staff, promotion, ends_on="2027-04-30"))
    endings.terminate(who.contract, "spam", date(2027, 3, 31))
    answers += [edit_row(staff, who.contract, fee, value="20"), delete(staff, promotion)]
    new = {"name": "Wstecz", "plan": plan.id, "percent": 5, "starts_on": "2027-03-31", "ends_on": "2027-04-30"}
    answers.append(staff.post("/admin/offers/promotion/add/", new).text)
    assert ["have been invoiced" in answer for answer in answers] == [True] * 5
    assert staff.post("/admin/offers/promotion/add/", new | {"starts_on": "2027-04-01"}).status_code == 302


def test_an_order_that_awaits_activation_is_told_of_new_prices_and_may_object(clock, company):
    clock("2027-01-20 10:00")
    contract, _browser = ordered(signed=True)
    clock("2027-01-21 10:00")
    version = announced(company("abonament-2000"), date(2027, 3, 1), Term, name="monthly_fee", value="190")
    assert "190" in mails(User.objects.get(memberships__customer=contract.customer).email)[-1].get_content()
    clock("2027-02-01 10:00")
    joining.activate(contract, date(2027, 2, 1))
    endings.object_to(contract, version)
    close(clock, "2027-03")
    assert Document.objects.of(contract.customer).get().net == 140


def test_overlapping_orders_of_one_extra_are_billed_once_but_own_numbers_add_up(clock, company):
    clock("2027-04-01 10:00")
    who, direct = company("abonament-500"), company("smsc")
    for customer, slug, price, first, last in [
        (direct, "call-forwarding", 4000, 1, 30),
        (direct, "call-forwarding", 4000, 10, None),
        (who, "autoresponder", 10, 1, None),
        (who, "autoresponder", 10, 1, None),
        (who, "shared-number", 30, 1, 10),
        (who, "shared-number", 30, 10, None),
        (who, "own-number", 150, 1, None),
        (who, "own-number", 150, 1, 10),
        (who, "own-number", 150, 10, None),
    ]:
        Order.objects.create(
            customer=customer.customer,
            contract=customer.contract,
            product=Product.objects.get(slug=slug),
            key=Order.unscoped.count(),
            net=price,
            status="ended" if last else "active",
            starts_on=date(2027, 4, first),
            ends_on=last and date(2027, 4, last),
            switched_day=date(2027, 4, 10 if last else first),
        )
    close(clock, "2027-04")
    assert (nets(who), nets(direct)) == (["380.00"], ["5500.00"])  # 40 + 10 + 30 + 2 × 150


def test_messages_that_leave_in_the_next_month_are_explained_wherever_they_count(clock, company):
    clock("2027-10-31 23:00")
    who, monthly = company("smsc"), company("miesieczny-1000")
    monthly.deliver(2), who.send(phones(5))
    close(clock, "2027-10")
    Courier().deliver_all()
    assert "accepted in 10.2027 and left after that month was invoiced: 5." in who.browser.get("/balance/").text
    close(clock, "2027-11")
    month = who.browser.get("/balance/itemised/?month=2027-11").getvalue().decode()
    invoice = who.browser.get(f"/invoices/{who.invoices()[-1]['id']}/itemised/").getvalue().decode()
    assert "accepted in 10.2027 and left later: 5" in month
    assert invoice.count("accepted in 10.2027") == itemised(who, who.invoices()[-1]) == 5
    assert itemised(monthly, monthly.invoices()[0]) == 2
