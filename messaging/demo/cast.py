"""The demo's operator, customers and people. All are invented: no tax office has the prefix 999."""

from typing import NamedTuple

STAFF_EMAIL = "admin@example.com"
DEMO_OPERATOR = {
    "name": "Przykładowy Operator (demo)",
    "nip": "9990000066",
    "address": "ul. Fikcyjna 7\n00-000 Przykładowo",
    "bank_account": "04000000000000000000000000",
    "bank_name": "Bank Zmyślony (demo)",
    "email": "pomoc@example.com",
}


class Business(NamedTuple):
    login: str
    plan: str
    name: str
    nip: str
    sender: str
    usual_count: int
    text: str


BUSINESSES = [
    Business(
        "prepaid",
        "prepaid",
        "Kwiaciarnia Pod Lipą (demo)",
        "9990000014",
        "PodLipa",
        20,
        "Świeże tulipany już u nas. Zapraszamy do 18:00!",
    ),
    Business(
        "abonament",
        "abonament-10000",
        "Przychodnia Zdrowie (demo)",
        "9990000020",
        "Zdrowie",
        150,
        "Przypominamy o jutrzejszej wizycie w przychodni.",
    ),
    Business(
        "pakiet",
        "miesieczny-1000",
        "Szkoła Tańca Obrót (demo)",
        "9990000037",
        "Obrot",
        35,
        "Dzisiejsze zajęcia zaczynamy o 19:00 w dużej sali.",
    ),
    Business(
        "smsc",
        "smsc",
        "Logistyka Żuraw (demo)",
        "9990000043",
        "Zuraw",
        200,
        "Kurier dostarczy Twoją przesyłkę dziś do 16:00.",
    ),
]
FIRST_NAMES = ("Anna", "Jan", "Żaneta", "Łukasz", "Ewa", "Piotr")
LAST_NAMES = ("Zmyślak", "Przykład", "Wymysł", "Fikcja")
