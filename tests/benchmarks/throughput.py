"""Large sends, beside Kannel. Each run has a new installation, and ends when its last status is stored."""

import sys
import time

from tests.benchmarks import kannel
from tests.benchmarks.measuring import TEXT, add_group, medians, peak_megabytes, product_with_smsc, verdict
from tests.plain import phones

COUNT = 100_000


def timed(product, count, status, **recipients):
    started = time.time()
    send = product.call(product.token, "/sends", text=TEXT, sender="Firma", **recipients)
    while product.counts(product.token, send) != {status: count}:
        time.sleep(0.2)
    return started, product.sql("SELECT max(coalesce(finished_at, sent_at)) FROM sends_message").timestamp() - started


def listed():
    with product_with_smsc(True) as product:
        return COUNT / timed(product, COUNT, "delivered", to=phones(COUNT))[1]


def campaign(size):
    with product_with_smsc(False) as product:
        add_group(product, size)
        started, seconds = timed(product, size, "sent", groups=["Wszyscy"])
        megabytes = max(peak_megabytes(each.pid) for each in product.processes("gunicorn|celery|valkey"))
    assert product.smsc.summary["accepted"] == size
    return seconds, product.smsc.summary["first"] - started, megabytes


def measure():
    figures = {
        "Kannel with receipts": kannel.rate(COUNT, True),
        "listed": listed(),
        "Kannel": kannel.rate(COUNT, False),
    }
    small, (large, first, megabytes) = campaign(COUNT)[0], campaign(10 * COUNT)
    return figures | {"group": COUNT / small, "longer": large / small, "first": first, "megabytes": megabytes}


def main(runs=3):
    found = medians(runs, measure)
    print("Messages a second:", {name: round(found[name]) for name in list(found)[:4]})
    return all(
        [
            verdict("A list with receipts, against Kannel", found["listed"] / found["Kannel with receipts"], least=2),
            verdict("A group without receipts, against Kannel", found["group"] / found["Kannel"], least=1),
            verdict("Ten times the group, times as long", found["longer"], most=12),
            verdict("Its largest process, MB", found["megabytes"], most=300),
            verdict("Seconds to its first message", found["first"], most=2),
        ]
    )


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
