"""Closing a month for 1,000 customers on the four offers, who have sent 1,000,000 messages in 20,000 sends."""

import statistics
import sys
import time
from datetime import timedelta

import time_machine

from tests.benchmarks.measuring import in_own_process, start_django, verdict

CUSTOMERS, SENDS, RECIPIENTS = 1000, 20, 50
PLANS = ["abonament-500", "abonament-2000", "miesieczny-1000", "smsc", "prepaid"]


def measure():
    start_django()
    from django.conf import settings
    from django.utils import timezone

    from accounts.models import Operator
    from billing.invoices.models import Document
    from messaging.demo.cast import DEMO_OPERATOR
    from messaging.sends.models import Message
    from tests.cast import Company, Courier, assert_books_add_up, command
    from tests.plain import phones

    settings.PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
    Operator.objects.update_or_create(DEMO_OPERATOR, id=1)
    month = timezone.localdate().replace(day=1)
    for index in range(CUSTOMERS):
        company = Company(PLANS[index % len(PLANS)], balance="1000")
        for send in range(SENDS):
            company.send(phones(RECIPIENTS, (500, 600, 790, 660)[send % 4] * 10**6 + index * RECIPIENTS))
        Courier().deliver_all()
    assert Message.unscoped.filter(status="delivered").count() == CUSTOMERS * SENDS * RECIPIENTS

    with time_machine.travel(timezone.now() + timedelta(days=32)):
        before, started = Document.unscoped.count(), time.perf_counter()
        command("close_period", f"{month:%Y-%m}")
        seconds = time.perf_counter() - started
    assert_books_add_up()
    print(seconds, Document.unscoped.count() - before)


def main(runs=3):
    seconds, invoices = zip(*(in_own_process(__spec__.name, "measure") for _ in range(runs)), strict=True)
    print(f"Invoices issued: {invoices[0]:.0f}.")
    return verdict("Seconds to close the month", statistics.median(seconds), most=60)


if __name__ == "__main__":
    measure() if sys.argv[1:] == ["measure"] else sys.exit(not main(*map(int, sys.argv[1:])))
