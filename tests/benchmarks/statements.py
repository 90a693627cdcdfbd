"""Booking an MT940 statement of 10,000 transfers, each of which pays an invoice of one of 1,000 customers."""

import io
import statistics
import sys
import time
from decimal import Decimal

from tests.benchmarks.measuring import in_own_process, start_django, verdict

CUSTOMERS, INVOICES = 1000, 10


def measure(customers=CUSTOMERS):
    start_django()
    from django.conf import settings
    from django.db import transaction
    from django.utils import timezone

    from accounts.models import Operator
    from billing.invoices.issuing import issue
    from billing.invoices.lines import InvoiceLine, with_vat
    from billing.invoices.models import Document
    from billing.payments.importing import import_statement
    from messaging.demo.cast import DEMO_OPERATOR
    from tests.cast import Company, assert_books_add_up

    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    Operator.objects.update_or_create(DEMO_OPERATOR, id=1)
    today = timezone.localdate()
    lines = with_vat([InvoiceLine.of("SMS", Decimal(140))], Decimal(23))
    buyers = [Company(balance="0").customer for _ in range(customers)]
    entries = []
    for turn in range(INVOICES):
        with transaction.atomic():
            for buyer in buyers:
                invoice = issue(buyer, Document.Kind.VAT, f"benchmark:{turn}", lines, today, use_credit=False)
                entries.append(
                    f":61:{today:%y%m%d%m%d}CN172,20NTRFNONREF//{invoice.id}\n"
                    f":86:020~00020~20Zapłata {invoice.number}\n~32{buyer.name}~38PL{buyer.id:026}\n"
                )
    opening = f":20:1\n:25:PL{DEMO_OPERATOR['bank_account']}\n:28C:1\n:60F:C{today:%y%m%d}PLN0,00\n"
    closing = f":62F:C{today:%y%m%d}PLN{Decimal('172.20') * len(entries)}\n".replace(".", ",")
    statement = (opening + "".join(entries) + closing).encode("cp852")

    started = time.perf_counter()
    first = import_statement(io.BytesIO(statement))
    booked = time.perf_counter()
    second = import_statement(io.BytesIO(statement))
    ended = time.perf_counter()
    assert (first.matched, first.warnings, second.duplicates) == (len(entries), [], len(entries))
    assert_books_add_up()
    print(booked - started, ended - booked)


def main(runs=3):
    first, second = zip(*(in_own_process(__spec__.name, "measure") for _ in range(runs)), strict=True)
    print(f"Seconds to import it again: {statistics.median(second):.2f}")
    return verdict("Seconds to book 10,000 transfers", statistics.median(first), most=60)


if __name__ == "__main__":
    measure() if sys.argv[1:] == ["measure"] else sys.exit(not main(*map(int, sys.argv[1:])))
