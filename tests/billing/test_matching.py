"""Which transfers of a statement are booked, which wait, and which are known already."""

import io
from datetime import date
from decimal import Decimal

import pytest
from django.db import transaction

from accounts.models import Customer, Operator
from billing.invoices.issuing import issue
from billing.invoices.lines import InvoiceLine, with_vat
from billing.invoices.models import Allocation, Document, Receivable
from billing.invoices.references import numbers_in, squeezed
from billing.ledger.models import Entry
from billing.payments import batches, booking, matching
from billing.payments.importing import _digest, import_statement
from billing.payments.models import Payment
from tests.billing.test_bank_layouts import ACCOUNT, BANK, CREDITS, FILES, text_of
from tests.billing.test_statements import THEIRS, entry, load, mt940
from tests.cast import assert_books_add_up
from tests.plain import NIP

PROFORMA = "PF/2027/000001"
VAT_ACCOUNT = "60109099930000000000000002"
SPLIT = f"/VAT/92,00/IDC/9990000066/INV/{PROFORMA}/TXT/SMS"


@pytest.fixture
def shop(clock, company):
    """A customer of an operator who has a real account."""
    clock("2027-06-01 10:00")
    Operator.objects.update(bank_account=ACCOUNT)
    who = company(balance="0")
    Customer.objects.filter(id=who.customer.id).update(name="Żółty Młyn Sp. z o.o.")
    return who


def credit(amount, title, payer="Jan Obcy", account=THEIRS):
    return entry(amount, f"020~20{title}~32{payer}~38{account}")


def ours(*entries):
    return mt940(*entries, account=f"PL{ACCOUNT}")


def decisions():
    return list(Payment.objects.order_by("id").values_list("status", "doubt"))


def test_a_number_needs_a_second_sign(shop, subtests):
    title = shop.order("top-up", amount="500")["proforma"]["transfer_title"]
    booked, waits = ("booked", ""), ("waiting", "number_only")
    transfers = {
        "a stranger": (credit("77.00", f"Czynsz za garaż wg {PROFORMA}"), waits),
        "no payer": (entry("77.00", PROFORMA), waits),
        "part of the name": (credit("77.00", PROFORMA, "Młyn Sp. z o.o."), waits),
        "the seller's NIP": (credit("77.00", f"{PROFORMA} NIP 9990000066"), waits),
        "the amount": (credit("615.00", PROFORMA), booked),
        "the reference": (credit("77.00", title), booked),
        "the NIP": (credit("77.00", f"{PROFORMA} NIP {NIP[:3]}-{NIP[3:]}"), booked),
        "the name": (credit("77.00", PROFORMA, "ZOLTY ML YN SPOLKA Z OGRANICZONA UL. DLUGA 1"), booked),
    }
    for sign, (transfer, expected) in transfers.items():
        with subtests.test(sign), transaction.atomic():
            load(ours(transfer))
            assert decisions() == [expected]
            transaction.set_rollback(True)
    load(ours(credit("10.00", title), credit("77.00", PROFORMA)))
    assert decisions() == [booked, booked]  # The first made the account known.
    assert_books_add_up()


def test_the_word_no_names_no_debit_note():
    for title in ("Invoice no 2026/1", "Inv. No. 2026/000001", "no. 2026/1", "zapłacono 2026/000001"):
        assert numbers_in(title) == []
    for title in ("NO/2026/1", "no 2026 1", "Zapłata NO/2026/000001", "za notę no 2026 000001", "za NO2026000001"):
        assert numbers_in(title) == ["NO/2026/000001"]


@pytest.mark.parametrize("sender", [ACCOUNT, THEIRS, ""], ids=["from us", "from the payer", "from nobody"])
def test_a_split_payment_is_booked_once(shop, sender, subtests):
    shop.order("top-up", amount="400")
    current = ours(credit("492.00", SPLIT, "Żółty Młyn"), entry("92.00", SPLIT, "D"))
    vat = mt940(credit("92.00", SPLIT, "Żółty Młyn", sender), account=VAT_ACCOUNT)
    for order, files in {"VAT first": [vat, current], "VAT last": [current, vat], "one file": [vat + current]}.items():
        with subtests.test(order), transaction.atomic():
            assert sum(load(file)[0] for file in files) == 1
            assert sum(load(file)[1] for file in files) == 0
            assert sorted(decisions()) == [("booked", ""), ("ignored", "own_move")]
            assert (shop.money()[0], shop.balance("credit")) == ("400.00", ("0.00",))
            assert_books_add_up()
            transaction.set_rollback(True)


def test_vat_that_comes_back_for_a_supplier_is_no_income_but_a_customer_s_vat_alone_is(shop):
    shop.order("top-up", amount="400")
    to_supplier = SPLIT.replace("9990000066", NIP)
    assert load(ours(entry("92.00", to_supplier), entry("492.00", to_supplier, "D"))) == (0, 0, 0, 0)
    assert load(ours(credit("92.00", SPLIT, "Żółty Młyn"), entry("92.00", SPLIT, "D"))) == (1, 1, 0, 0)


def test_another_account_s_transfers_wait_unless_the_document_shows_that_account(shop):
    shop.order("top-up", amount="50")
    Operator.objects.update(bank_account=VAT_ACCOUNT)
    for account, decision, is_warned in (
        (THEIRS, ("waiting", "other_account"), True),
        (ACCOUNT, ("booked", ""), False),
    ):
        summary = import_statement(io.BytesIO(mt940(entry("61.50", PROFORMA), account=account).encode()))
        assert (decisions()[-1], "is not the operator's" in " ".join(summary.warnings)) == (decision, is_warned)
    assert shop.money()[0] == "50.00"
    assert_books_add_up()


@pytest.mark.parametrize("name", FILES)
def test_the_same_days_again_in_any_format_book_nothing(shop, name):
    summary = import_statement(io.BytesIO((BANK / name).read_bytes()))
    assert (summary.credits, summary.credit_total, summary.warnings) == (2, Decimal("1362.85"), [])
    other = text_of("alior.sta" if name == "ing.csv" else "ing.csv")
    without_accents = other.translate(str.maketrans("łęź", "lez"))
    for again in (text_of(name), other, without_accents, other.replace(" dziękujemy", "")):
        assert load(again) == (2, 0, 0, 2)


def test_a_transfer_that_another_format_dates_differently_waits(shop):
    shop.order("top-up", amount="500")
    load(ours(credit("77.00", PROFORMA, "Żółty Młyn")))
    load(f"Data;Kwota;Tytuł;Nadawca\n2027-05-30;77,00;{PROFORMA};Żółty Młyn")
    assert decisions() == [("booked", ""), ("waiting", "duplicate")]


def test_twin_transfers_in_two_parts_of_a_statement_both_count(shop):
    part = ours(entry("5.00", "SMS"))
    assert load(part.replace(":62F:", ":62M:") + part.replace(":60F:", ":60M:")) == (2, 0, 2, 0)


@pytest.mark.parametrize("name", ["alior.sta", "pocztowy.sta"])
def test_what_version_1_misread_is_recognised(shop, name):
    """It glued Alior's date to the title, and took Bank Pocztowy's receiver for the payer."""
    day = date(2026, 12, 14)
    for (amount, title, _payer, account), reference in zip(CREDITS, ("7001", "7003"), strict=True):
        stored = (f"{title}20261214", account, reference) if name == "alior.sta" else (title, ACCOUNT, "")
        likeness = _digest(day, amount, "PLN", squeezed(stored[0]))
        Payment.objects.create(
            **dict(zip(("title", "payer_account", "bank_reference"), stored, strict=True)),
            day=day,
            amount=amount,
            source="mt940",
            doubt="no_match",
            likeness=likeness,
            fingerprint=f"{_digest(likeness, *stored[1:])}:1",
        )
    assert load(text_of(name)) == (2, 0, 0, 2)


def test_a_batch_leaves_the_same_records_as_matching_one_by_one(shop, company, monkeypatch):
    lines = with_vat([InvoiceLine.of("SMS", Decimal(100))], Decimal(23))
    plain, overpaying, by_hand = (
        [issue(who.customer, Document.Kind.VAT, f"test:{key}", lines, date(2027, 5, 1)) for key in range(3)]
        for who in (shop, company(), company())
    )
    booking.book_by_hand([by_hand[0]], Decimal(123))
    titles = [plain[0].number, plain[1].transfer_title.split()[-1], plain[0].number, plain[2].number, "Czynsz"]
    statement = ours(
        *(entry("123.00", title) for title in [*titles, by_hand[0].number]),
        entry("200.00", overpaying[0].transfer_title),
        entry("123.00", overpaying[1].number),
    ) + mt940(entry("123.00", overpaying[2].number), entry("5.00", "Odsetki"), account=THEIRS)
    with monkeypatch.context() as patch:
        patch.setattr(batches, "match_undecided", set)
        load(statement)

    def records_after(decide):
        with transaction.atomic():
            decide()
            assert_books_add_up()
            tables = [list(Payment.objects.order_by("pk").values())]
            tables.append(list(Receivable.unscoped.order_by("pk").values()))
            tables.append([row | {"id": 0} for row in Allocation.unscoped.order_by("document", "id").values()])
            tables.append(list(Entry.unscoped.order_by("customer", "id").values_list("customer", "kind", "available")))
            transaction.set_rollback(True)
        return tables

    one_by_one = records_after(lambda: [matching.match(payment) for payment in Payment.objects.order_by("id")])
    matched_alone = []
    match = matching.match
    monkeypatch.setattr(matching, "match", lambda payment: matched_alone.append(payment) or match(payment))
    assert records_after(batches.match_undecided) == one_by_one
    assert len(matched_alone) == 6  # Of ten.
