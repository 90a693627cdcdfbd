import io
import json
import uuid
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from billing.payments.importing import import_statement
from billing.payments.models import Payment
from billing.payments.statements.reading import read_statements
from panel.errors import Refusal
from tests.cast import assert_books_add_up, command
from tests.plain import SAMPLES_FOLDER

SAMPLES = SAMPLES_FOLDER / "bank"
OURS, THEIRS = "PL04" + "0" * 24, "61109010140000071219812874"


def entry(amount, details, mark="C", reference=""):
    return f":61:2706010601{mark}{amount.replace('.', ',')}NTRFNONREF{reference and '//' + reference}\n:86:{details}\n"


def mt940(*entries, currency="PLN", account=OURS):
    return (
        f":20:ST\n:25:{account}\n:28C:1\n:60F:C270601{currency}0,00\n{''.join(entries)}:62F:C270601{currency}0,00\n-\n"
    )


def camt(*entries, version="02"):
    rows = "".join(
        f"""<Ntry><Amt Ccy="PLN">{amount}</Amt><CdtDbtInd>{side}</CdtDbtInd>{extra}
        <BookgDt><Dt>2027-06-01</Dt></BookgDt>
        <NtryDtls><TxDtls><RltdPties><Dbtr><Nm>Żółć</Nm></Dbtr></RltdPties>
        <RmtInf><Ustrd>{title[:9]}</Ustrd><Ustrd>{title[9:]}</Ustrd></RmtInf></TxDtls></NtryDtls></Ntry>"""
        for amount, title, side, extra in entries
    )
    return f"""<?xml version="1.0"?><Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.{version}">
        <BkToCstmrStmt><Stmt><Acct><Id><IBAN>{OURS}</IBAN></Id></Acct>{rows}</Stmt></BkToCstmrStmt></Document>"""


def load(content):
    summary = import_statement(io.BytesIO(content.encode() if isinstance(content, str) else content))
    return summary.credits, summary.matched, summary.unmatched, summary.duplicates


@pytest.fixture
def shop(clock, company):
    """A customer with the unpaid pro-forma PF/2027/000001, for 86.10."""
    clock("2027-06-01 10:00")
    who = company()
    who.reference = who.order("sms-500")["proforma"]["transfer_title"].split()[1]
    return who


@pytest.mark.skipif(not SAMPLES.exists(), reason="TEST_SAMPLES has no folder bank")
@pytest.mark.parametrize(
    ("name", "credits", "total"),
    [
        ("mbank-mt940", 3, "0.03"),
        ("mbank-wrapped-title", 2, "89.00"),
        ("mbank-mt942", 3, "0.03"),
        ("bph-question-mark", 2, "20040.00"),
        ("pekao-eur", 1, "3655.00"),
    ],
)
def test_public_samples(presets, name, credits, total):
    expected = {"credits": credits, "credit_total": total, "matched": 0}
    for unmatched, duplicates in ((credits, 0), (0, credits)):
        printed = command("import_statement", SAMPLES / f"{name}.sta", "--json")
        assert json.loads(printed) == expected | {"unmatched": unmatched, "duplicates": duplicates}
    if name == "mbank-mt940":
        assert load((SAMPLES / "mbank-mt942.sta").read_bytes()) == (3, 0, 0, 3)


@pytest.mark.parametrize(
    ("details", "encoding"),
    [
        (f"911 PRZELEW; Z RACH.: \n{THEIRS}; OD: ŻÓŁĆ ŚP; TYT.: ZAPŁATA PF/2027/ \n000001; TNR: 1", "iso-8859-2"),
        (f"020~00020\n~20ZAPŁATA PF/2027/0000\n~2101~22\xa0\n~32ŻÓŁĆ ŚP~33\xa0\n~38PL{THEIRS}", "cp852"),
        (f"020\n:86:020~20ZAPŁATA PF/2027/000001~29{THEIRS}~32ŻÓŁĆ ŚP~38PL{THEIRS}", "cp852"),
        (f"230^00PRZELEW^38PL{THEIRS}\n^21 0 01^20ZAPŁATA pf/2027/000^32ŻÓŁĆ ŚP", "cp1250"),
        (f"020?20ZAPŁATA PF/2027/0?\n2100001?32ŻÓŁĆ ŚP?38PL{THEIRS[:9]}\n{THEIRS[9:]}", "utf-8-sig"),
        (f"020<00PRZELEW<20ZAPŁATA PF 2027<21 000001<27ŻÓŁĆ ŚP<38{THEIRS}", "utf-16"),
    ],
    ids=["mBank", "PKO BP", "ING", "Pekao", "BPH", "Alior"],
)
def test_each_bank_s_layout_and_encoding(shop, details, encoding):
    assert load(mt940(entry("86.10", details)).replace("\n", "\r\n").encode(encoding)) == (1, 1, 0, 0)
    payment = Payment.objects.get()
    assert (payment.title[:7], payment.payer, payment.payer_account) == ("ZAPŁATA", "ŻÓŁĆ ŚP", THEIRS)
    assert shop.balance("package_units") == (500,)


def test_a_reference_alone_matches_but_not_with_a_wrong_digit(shop):
    wrong = shop.reference[:-1] + str((int(shop.reference[-1]) + 1) % 10)
    assert load(
        mt940(entry("86.10", wrong), entry("80.00", " ".join(shop.reference.lower())), entry("6.10", "pf 2027/1"))
    ) == (3, 2, 1, 0)
    assert shop.balance("package_units") == (500,)


def test_one_transfer_pays_several_documents_and_the_rest_is_credit(shop):
    shop.order("sms-1000")
    load(mt940(entry("250.00", f"PF/2027/000002,PF/2027/000001 {shop.reference}")))
    assert shop.balance("package_units", "credit") == (1500, "4.00")
    assert_books_add_up()


def test_overlapping_statements_book_once_but_twin_transfers_both_count(shop):
    half = entry("43.05", shop.reference)
    assert load(mt940(half)) == (1, 1, 0, 0)
    assert load(mt940(half, half)) == (2, 1, 0, 1)
    assert load(camt(*[("43.05", shop.reference, "CRDT", "<Sts>BOOK</Sts>")] * 2)) == (2, 0, 0, 2)
    assert load(mt940(entry("43.05", shop.reference, reference="RENUMBERED"))) == (1, 0, 1, 0)
    assert shop.balance("package_units", "credit") == (500, "0.00")


def test_what_was_booked_by_hand_is_not_booked_again_from_the_statement(shop):
    command("book_payment", "PF/2027/000001", "50")
    assert load(mt940(entry("50.00", "PF/2027/000001"))) == (1, 0, 1, 0)
    assert (Payment.objects.latest("id").doubt, shop.balance("package_units")) == ("duplicate", (0,))


@pytest.mark.parametrize(
    "content",
    [
        mt940(*(entry("86.10", "PF/2027/000001", mark) for mark in ("D", "RC", "RD")), entry("0.00", "PF/2027/000001")),
        camt(
            ("86.10", "PF/2027/000001", "DBIT", "<Sts><Cd>BOOK</Cd></Sts>"),
            ("86.10", "PF/2027/000001", "CRDT", "<Sts><Cd>PDNG</Cd></Sts>"),
            ("86.10", "PF/2027/000001", "CRDT", "<RvslInd>true</RvslInd><Sts><Cd>BOOK</Cd></Sts>"),
            version="08",
        ),
    ],
    ids=["mt940", "camt"],
)
def test_debits_and_reversals_are_not_income(shop, content):
    assert (load(content), shop.balance("package_units", "credit")) == ((0, 0, 0, 0), (0, "0.00"))


def test_whatever_is_uncertain_waits_for_staff(shop, company, staff):
    company().order("sms-500")
    load(mt940(entry("86.10", "PF/2027/000001"), currency="EUR"))
    load(
        mt940(
            entry("172.20", "PF/2027/000001 PF/2027/000002"),
            entry("9.00", "PF/2027/000001"),
            entry("9.00", "STORNO", "RC"),
        )
    )
    load(mt940(entry("86.10", "za smsy")))
    doubts = list(Payment.objects.filter(status="waiting").order_by("id").values_list("doubt", flat=True))
    assert doubts == ["currency", "several_customers", "reversed", "reversal", "no_match"]
    url = f"/admin/payments/payment/{Payment.objects.latest('id').id}/decide/"
    assert "PF/2027/000001" in staff.get(url).text
    staff.post(url, {"documents": "PF/2027/000001"})
    assert "present state" in staff.post(url, {"documents": "PF/2027/000001"}).text
    assert shop.balance("package_units", "credit") == (500, "0.00")


def test_a_reversed_payment_makes_its_document_payable_again(shop, staff):
    form = {"documents": "PF/2027/000001", "amount": "100", "day": "2027-06-01", "key": uuid.uuid4()}
    staff.post("/admin/payments/payment/enter/", form), staff.post("/admin/payments/payment/enter/", form)
    staff.post("/admin/payments/payment/", {"action": "take_back", "_selected_action": Payment.objects.get().id})
    assert (shop.invoices("unpaid", kind="proforma"), shop.balance("credit")) == ([("86.10",)], ("0.00",))
    command("book_payment", "PF/2027/000001", "86.10")
    assert shop.balance("package_units") == (500,)
    assert shop.invoices("gross", kind="correction") == [("-86.10",)]
    assert shop.invoices("gross") == [("86.10",), ("86.10",)]
    assert_books_add_up()


def test_staff_are_warned_of_a_stranger_s_account_and_of_balances_that_disagree(shop, staff):
    upload = SimpleUploadedFile("a.sta", mt940(entry("86.10", "PF/2027/000001"), account=THEIRS).encode())
    page = staff.post("/admin/payments/payment/upload/", {"file": upload}, follow=True).text
    for expected in ("Booked: 1", "is not the operator", "do not add up"):
        assert expected in page


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("", "neither"),
        ("Data;Kwota\n2027-06-01;86,10", "neither"),
        (mt940(entry("86.10", "PF/2027/000001")).partition(":62F")[0], "cut short"),
        (mt940(entry("86.10", "PF/2027/000001"), ":61:damaged\n"), "damaged"),
        (mt940(entry("86.105", "PF/2027/000001")), "amount"),
        (camt(("86.10", "PF/2027/000001", "CRDT", ""))[:-30], "cut short"),
        (camt(("NaN", "PF/2027/000001", "CRDT", "")), "amount"),
    ],
    ids=range(7),
)
def test_a_bad_statement_is_refused_whole(shop, content, why):
    with pytest.raises(Refusal) as refused:
        load(content)
    assert why in str(refused.value)
    assert not Payment.objects.exists()


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "secret").write_text("hunter2")
    declared = f'<!DOCTYPE d [<!ENTITY x SYSTEM "file://{tmp_path}/secret">]><Document'
    (statement,) = read_statements(
        io.BytesIO(camt(("1", "&x;", "CRDT", "")).replace("<Document", declared, 1).encode())
    )
    assert (statement.transfers[0].amount, "hunter2" in statement.transfers[0].title) == (Decimal(1), False)


def test_an_entry_from_a_far_off_year_makes_the_statement_unreadable(shop):
    with pytest.raises(Refusal, match="no readable amount or date"):
        load(camt(("86.10", "PF/2027/000001", "CRDT", "")).replace("2027-06-01", "0001-01-01"))
    assert not Payment.objects.exists()
