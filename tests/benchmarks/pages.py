"""Pages of one customer who has 1,000,000 contacts and 5,000,000 messages, 500,000 of them in sends of their own."""

import sys
import time
from datetime import date, timedelta

from tests.benchmarks.measuring import fill_group, percentile, start_django, verdict

CONTACTS, CAMPAIGNS, SINGLES, VISITS = 1_000_000, 45, 500_000, 20
# Copies of one real send, with its charge, spread over 90 days. Each of a few has 100,000 messages, and the rest one.
FILL = """
    CREATE TEMPORARY TABLE plan AS
    SELECT n + 1 AS id, now() - interval '90 days' * (1 - n / %(sends)s::float) AS at,
           CASE WHEN n %% %(every)s = 0 THEN 100000 ELSE 1 END AS size
    FROM generate_series(1, %(sends)s) n;
    INSERT INTO sends_send SELECT (jsonb_populate_record(model, jsonb_build_object(
        'id', plan.id, 'accepted', size, 'created_at', at, 'started_at', at))).* FROM sends_send model, plan;
    INSERT INTO ledger_charge SELECT (jsonb_populate_record(model, jsonb_build_object(
        'id', plan.id, 'send_id', plan.id, 'count', size, 'settled', size, 'period', date_trunc('month', at)::date))).*
    FROM ledger_charge model, plan;
    INSERT INTO sends_message (customer_id, send_id, charge_id, phone, source, country, network, line, parts, status,
                               reason, created_at, sent_at, finished_at)
    SELECT %(customer)s, id, id, '+48' || 500000000 + (id * 7 + n) %% 250000, 'Firma', 'PL', 'orange', 'mobile', 1,
           CASE WHEN (id + n) %% 37 = 0 THEN 'undelivered' ELSE 'delivered' END, '', at, at, at
    FROM plan, generate_series(1, size) n;
"""


def fill():
    from messaging.sends.queueing import tally
    from panel import sql
    from tests.cast import Company, Courier

    shop = Company()
    shop.send(sender="Sklep")
    Courier().deliver_all()
    sends = SINGLES + CAMPAIGNS
    sql.rows(FILL, {"customer": shop.customer.id, "sends": sends, "every": sends // CAMPAIGNS})
    for first in range(2, sql.value("SELECT max(id) FROM sends_message"), 500_000):
        tally.add(range(first, first + 500_000), ())
    fill_group(sql.rows, shop.customer.id, shop.api.post("/groups", name="Wszyscy").json()["id"], CONTACTS)
    sql.rows("VACUUM ANALYZE")
    assert sql.value("SELECT sum(count) FROM reports_tally") > 5_000_000
    return shop


def addresses():
    old, campaign = date.today() - timedelta(days=60), (SINGLES + CAMPAIGNS) // CAMPAIGNS + 1  # noqa: DTZ011
    history = ["", "to=500+000+777", "to=0777", "to=999999", "status=expired", "status=undelivered", "status=queued"]
    history += ["status=failures", f"status=failures&since={old}&until={old}"]
    history += [f"since={old}&until={old}", f"until={old}", f"since={old}", "after=1000000"]
    contacts = [
        "",
        "group=1",
        *(f"search={each}" for each in ("zaneta", "ski", "ewa+kab", "nikogo", "500000777", "0777", "zz")),
    ]
    return [
        *("/", "/sends/", f"/sends/{campaign}/", "/reports/", "/groups/", "/send/"),
        *(f"/messages/?{query}" for query in history),
        *(f"/contacts/?{query}" for query in contacts),
    ]


def visit(browser, address):
    started = time.perf_counter()
    assert browser.get(address).status_code == 200, address
    return 1000 * (time.perf_counter() - started)


def main():
    start_django()
    from django.conf import settings
    from django.core.management import call_command

    settings.ALLOWED_HOSTS.append("testserver")
    call_command("collectstatic", interactive=False, verbosity=0)
    browser, slowest = fill().browser, {}
    for address in addresses():
        slowest[address] = percentile([visit(browser, address) for _ in range(VISITS)], 95)
        print(f"    {slowest[address]:6.0f} ms  {address}", flush=True)
    return verdict("The slowest page's 95th percentile, ms", max(slowest.values()), most=200)


if __name__ == "__main__":
    sys.exit(not main())
