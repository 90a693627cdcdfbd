"""What people call their columns, in Polish and English. Headings are compared in the form that `plain` gives."""

import re

from messaging.text.values import fold

# For each target, the better heading comes first: of a mobile and a phone column, the mobile is the one to take.
_HEADINGS = {
    "phone": """komorka, telefon komorkowy, tel kom, tel komorkowy, nr komorki, numer komorki, numer komorkowy, gsm,
        mobile, mobile phone, mobile number, cell, cell phone, msisdn, telefon, numer telefonu, nr telefonu, nr tel,
        telefon kontaktowy, tel, phone, phone number, telephone, phone 1 value, numer, number, odbiorca, recipient""",
    "first_name": "imie, imiona, first name, firstname, given name, forename",
    "last_name": "nazwisko, last name, lastname, surname, family name",
    "full_name": "imie i nazwisko, imie nazwisko, full name, name, display name, osoba, klient, kontakt, contact",
    "reversed_name": "nazwisko i imie, nazwisko imie",
    "email": "e mail, email, mail, adres e mail, adres email, email address, e mail address, e mail 1 value",
    "consent_source": "zrodlo zgody, source of consent, consent source",
    "consent_at": "data zgody, czas zgody, time of consent, consent at, consent date",
    "opted_out": "wypisany, wypisana, wypisani, rezygnacja, opted out, opt out, unsubscribed",
    "email_opted_out": "wypisany z e maili, opted out of email",
    "birthday": "urodziny, data urodzenia, data urodzin, data ur, birthday, birth date, birthdate, date of birth, dob",
}
KNOWN = {
    heading.strip(): (target, rank)
    for target, headings in _HEADINGS.items()
    for rank, heading in enumerate(headings.split(","))
}
# Row numbers, and the two columns that we add to a download of refused rows.
NOT_DATA = {"lp", "l p", "row in the file", "what is wrong", "wiersz w pliku", "co jest nie tak"}
# Columns of digits that are easily taken for phone numbers.
NOT_PHONES = re.compile(r"\b(id|lp|nip|regon|pesel|krs|fax|faks|kod|code|kwota|zamowienia|klienta|karty|konta)\b")
# Columns of digits that name something and count nothing.
CODES = re.compile(
    r"\b(id\w{0,2}|identyfikator|nr|no|numer|number|kod|code|postcode|postal|zip|pna|pin|nip|regon|pesel|krs|ean|sku"
    r"|indeks|symbol|karta|konto|card|account|iban|fax|faks|dom|domu|lokal|lokalu|mieszkanie|mieszkania)\b"
)
PHONE_WORDS = re.compile(r"\b(tel|komork|phone|mobile|gsm)")

_FIRST_NAMES = """
    adam andrzej artur bartosz damian daniel dariusz dawid filip grzegorz jacek jakub jan janusz jerzy jozef kacper
    kamil karol krzysztof lukasz maciej marcin marek mariusz mateusz michal patryk pawel piotr przemyslaw rafal robert
    ryszard sebastian slawomir stanislaw szymon tadeusz tomasz wojciech zbigniew
"""
FIRST_NAMES = frozenset(_FIRST_NAMES.split())
_SURNAME = re.compile(r"(ski|ska|cki|cka|zki|zka|icz|yk|ak|ik|uk)\b")


def plain(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(heading)))


def first_name_score(word: str) -> int:
    """Above zero for what looks like a first name, below for a surname."""
    word = fold(word)
    if word in FIRST_NAMES:
        return 1
    return -1 if _SURNAME.search(word) and not word.endswith("szka") else int(word.endswith("a"))
