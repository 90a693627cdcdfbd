"""Reading banks' files. Those in bank/ are invented: only their layouts are the banks'."""

import io
from datetime import date
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from billing.payments.statements.details import read_details
from billing.payments.statements.reading import read_statements
from panel.errors import Refusal

BANK = Path(__file__).parent / "bank"
FILES = sorted(path.name for path in BANK.glob("[a-z]*"))
ACCOUNT, MILL_ACCOUNT = "87109099930000000000000001", "57114099990000000000000011"
MILL, MILL_TITLE = "Żółty Młyn Spółka z o.o. Oddział w Łęczycy", "Zapłata za pakiet SMS wg PF/2026/000012 dziękujemy"
CREDITS = [
    (Decimal("159.90"), MILL_TITLE, MILL, MILL_ACCOUNT),
    (Decimal("1202.95"), "FV/2026/000031; usługi za październik", "Gęś i Źrebię s.c.", "66102099920000000000000022"),
]
TABLES = {
    "mBank": f"""mBank S.A.;\n#Numer rachunku;\n{ACCOUNT};\n#Saldo początkowe;0,00 PLN;
#Data operacji;#Data księgowania;#Opis operacji;#Tytuł;#Nadawca/Odbiorca;#Numer konta;#Kwota;#Saldo po operacji;
2026-12-13;2026-12-14;PRZELEW;"{MILL_TITLE}";"{MILL}";'{MILL_ACCOUNT}';1 159,90;1 159,90;
2026-12-14;2026-12-14;OPŁATA;"";"  ";'';-7,50;1 152,40;\n\n;;;;;;#Saldo końcowe;1 152,40 PLN;""",
    "Pekao": f"""Data księgowania;Nadawca / Odbiorca;Rachunek źródłowy;Rachunek docelowy;Tytułem;Kwota operacji;Waluta
14.12.2026;{MILL};'{MILL_ACCOUNT};'{ACCOUNT};{MILL_TITLE};1.159,90;PLN\n14.12.2026;;'{ACCOUNT};;Opłata;-7,5;PLN""",
    "Millennium": "Numer rachunku/karty,Data rozliczenia,Na konto/Z konta,Odbiorca/Zleceniodawca,Opis,Obciążenia,"
    f"""Uznania,Waluta\nPL{ACCOUNT},2026-12-14,{MILL_ACCOUNT},{MILL},{MILL_TITLE},,1159.90,PLN
PL{ACCOUNT},2026-12-14,,,Opłata,-7.50,,PLN""",
    "Alior": "Data księgowania;Nazwa nadawcy;Szczegóły transakcji;Kwota operacji;Waluta operacji;"
    f"""Kwota w walucie rachunku;Waluta rachunku;Numer rachunku nadawcy;Numer rachunku odbiorcy
14-12-2026;{MILL};{MILL_TITLE};270,00;EUR;1159,90;PLN;{MILL_ACCOUNT};{ACCOUNT}
14-12-2026;;Opłata;-7,50;PLN;-7,50;PLN;{ACCOUNT};""",
    "PKO BP": f""""Data operacji","Data waluty","Kwota","Waluta","Opis transakcji","",""
"2026-12-14","2026-12-14","+1159.90","PLN","Rachunek nadawcy: {MILL_ACCOUNT}","Nazwa nadawcy: {MILL}","""
    f""""Tytuł: {MILL_TITLE}"\n"2026-12-14","2026-12-14","-7.50","PLN","Opłata","","" """,
    "unsigned": f"""Rachunek\t{ACCOUNT}\nDATA\tSTRONA\tKWOTA (PLN)\tKONTRAHENT\tRACHUNEK KONTRAHENTA\tTYTUL
20261214\tUznanie\t1159,90 zł\t{MILL}\t{MILL_ACCOUNT}\t{MILL_TITLE}\n20261214\tObciążenie\t7,50\t\t\tOpłata
Razem\t\t1152,40""",
}


def read(content):
    return read_statements(io.BytesIO(content.encode() if isinstance(content, str) else content))


def text_of(name):
    return (BANK / name).read_bytes().decode("cp852" if name.startswith("bnp") else "cp1250")


def credits_of(statement):
    incoming = [transfer for transfer in statement.transfers if transfer.is_income]
    assert {(transfer.day, transfer.currency) for transfer in incoming} == {(date(2026, 12, 14), "PLN")}
    return sorted((transfer.amount, transfer.title, transfer.payer, transfer.payer_account) for transfer in incoming)


@pytest.mark.parametrize("name", FILES)
def test_a_bank_s_file_gives_the_right_credits_in_any_encoding(name):
    known = {"erste-plain.sta": 2, "erste-parts.sta": 3}.get(name, 4)
    expected = [(*credit[:known], "", "")[:4] for credit in CREDITS]
    saved_again = [text_of(name).encode(encoding) for encoding in ("utf-8-sig", "utf-16", "iso-8859-2", "cp852")]
    for content in ((BANK / name).read_bytes(), text_of(name).replace("\r\n", "  \n"), *saved_again):
        (statement,) = read(content)
        assert credits_of(statement) == expected
        assert statement.account.endswith(ACCOUNT)
        assert statement.change == sum(transfer.amount for transfer in statement.transfers) == Decimal("1355.35")


@pytest.mark.parametrize("bank", TABLES)
def test_a_table_is_read_by_its_headings(bank):
    (statement,) = read(TABLES[bank].encode("cp1250"))
    assert credits_of(statement) == [(Decimal("1159.90"), MILL_TITLE, MILL, MILL_ACCOUNT)]
    assert [transfer.amount for transfer in statement.transfers] == [Decimal("1159.90"), Decimal("-7.50")]
    assert statement.account == ("" if bank == "PKO BP" else ACCOUNT)
    assert statement.change == (Decimal("1152.40") if bank == "mBank" else None)


def test_a_workbook_is_read_as_a_table():
    workbook, content = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Tytuł", "Kwota", "Data księgowania"])
    workbook.active.append([MILL_TITLE, 159.9, date(2026, 12, 14)])
    workbook.active.append(["Bez formatu", 200, 46370])
    workbook.save(content)
    (statement,) = read(content.getvalue())
    assert credits_of(statement) == [(Decimal("159.90"), MILL_TITLE, "", ""), (Decimal(200), "Bez formatu", "", "")]


def test_a_row_that_the_bank_has_not_booked_is_counted_but_is_no_transfer():
    (statement,) = read(text_of("ing.csv").replace('2026-12-14;" Gęś', ';" Gęś'))
    assert (credits_of(statement), statement.pending) == (CREDITS[:1], 1)


@pytest.mark.parametrize(
    ("details", "expected"),
    [
        ("020<20Zapłata za pakiet SMS wg\n<21PF/2026/12", ("Zapłata za pakiet SMS wg PF/2026/12", "", "")),
        ("020~20Tylko tytuł", ("Tylko tytuł", "", "")),
        ("Rabat <10 szt. i <50 zł", ("Rabat <10 szt. i <50 zł", "", "")),
        ("051>20FV 1>3011409999>310000000000000011>32Młyn", ("FV 1", "Młyn", MILL_ACCOUNT)),
        (f"971 Przelew; z rach.: {MILL_ACCOUNT}; od: Młyn; tyt.: SMS OD: 1.12", ("SMS OD: 1.12", "Młyn", MILL_ACCOUNT)),
        ("x" * 59 + " FV/20\n26/31", ("x" * 59 + " FV/2026/31", "", "")),
    ],
    ids=["lost blank", "one subfield", "plain text", "account in two parts", "small keys", "full line"],
)
def test_other_layouts_of_the_details(details, expected):
    assert read_details(details) == expected


def test_a_booking_day_may_fall_in_the_year_after_the_value_date():
    (statement,) = read(text_of("alior.sta").replace(":61:2612141214CN159", ":61:2612310104CN159"))
    assert statement.transfers[0].day == date(2027, 1, 4)


@pytest.mark.parametrize(
    ("name", "right", "wrong", "said"),
    [
        ("alior.sta", "CN1202,95", "CN1.202,95", "line 26: a line of the MT940 statement is damaged. It says: “26"),
        ("alior.sta", "CN1202,95", "CN1 202,95", "line 26: a line"),
        ("alior.sta", ":61:2612141214CN1202", ":6l:2612141214CN1202", "line 26: a line"),
        ("erste-plain.sta", ":86:FV", "x:86:FV", "line 11: a line"),
        ("alior.sta", "1214CN159", "1314CN159", "line 5: an entry has no readable amount or date"),
        ("alior.sta", "PLN4210,00", "PLN4 210,00", "line 4: a balance"),
        ("alior.sta", ":25:", ":21:", "line 1: the statement does not name its account"),
        ("erste-parts.sta", ":62F:", ":62M:", "line 21: the statement is cut short"),
        ("erste-parts.sta", ":60M:C261214PLN1112", ":60M:C261214PLN2112", "line 11: the statement is cut short"),
        ("ing.csv", "1202,95", "1.202", "line 21: an entry has no readable amount or date. It says: “1.202”"),
        ("ing.csv", "1202,95", "", "line 21: an entry"),
        ("ing.csv", '2026-12-14;" Gęś', '12/14/2026;" Gęś', "line 21: an entry"),
        ("ing.csv", "1202,95;PLN", "1202;95", "line 21: the currency"),
        ("ing.csv", "159,90;PLN;;;;;2909,90;PLN;;;;;", "15", "line 23: the row has more or fewer cells"),
        ("ing.csv", '" FV/2026/000031; usługi za październik"', "FV; usługi", "line 21: the row has more or fewer"),
        ("ing.csv", "Kwota transakcji (waluta rachunku)", "Ile", "line 19: the headings name no amount"),
    ],
    ids=range(16),
)
def test_what_is_not_understood_is_refused_with_its_line_and_cause(name, right, wrong, said):
    with pytest.raises(Refusal, match=said):
        read(text_of(name).replace(right, wrong))
