"""From the request for one message to its arrival at the SMSC: when idle, and during another customer's campaign."""

import itertools
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from tests.benchmarks.measuring import TEXT, add_group, medians, percentile, product_with_smsc, verdict
from tests.plain import eventually, phones

CAMPAIGN = 1_000_000


def slowest(product, token, numbers, goes_on=lambda: True):
    """The 99th percentile in milliseconds."""
    asked = {}
    for phone in itertools.takewhile(lambda phone: goes_on(), numbers):
        asked[phone[1:]] = time.time()
        product.call(token, "/sends", to=[phone], text=TEXT, sender="Pilny")
        time.sleep(0.1)
    eventually(lambda: asked.keys() <= {each["destination"] for each in product.smsc.submits()})
    waits = [
        each["time"] - asked[each["destination"]] for each in product.smsc.submits() if each["destination"] in asked
    ]
    assert len(waits) >= 200
    return 1000 * percentile(waits, 99)


def measure():
    with product_with_smsc(True, "--only", "Pilny") as product, ThreadPoolExecutor(1) as thread:
        token = product.add_customer("Pilny", sender="Pilny")["token"]
        add_group(product, CAMPAIGN)
        idle = slowest(product, token, phones(200))

        def campaign():
            send = product.call(product.token, "/sends", groups=["Wszyscy"], text=TEXT, sender="Firma")
            while product.counts(product.token, send) != {"delivered": CAMPAIGN}:
                time.sleep(1)

        running = thread.submit(campaign)
        busy = slowest(product, token, phones(100_000, 501_000_000), lambda: not running.done())
        running.result()
        return {"idle": idle, "busy": busy}


def main(runs=3):
    found = medians(runs, measure)
    return verdict("Idle, ms", found["idle"], most=100) & verdict("During the campaign, ms", found["busy"], most=1000)


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:])))
