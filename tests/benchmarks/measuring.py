"""What the benchmarks share. Each runs on a throwaway installation, and reports ratios from one run."""

import contextlib
import json
import math
import os
import re
import statistics
import subprocess
import sys
from pathlib import Path

from tests.installation.running import PEERS, Installation, NodeSmsc, free_port
from tests.plain import eventually

TEXT = "Twoja paczka czeka w automacie."


def start_django():
    """Start throwaway servers, and set Django up on them."""
    import django
    from django.core.management import call_command

    import tests.servers  # noqa: F401

    os.environ["DJANGO_SETTINGS_MODULE"] = "panel.settings"
    django.setup()
    call_command("prepare", verbosity=0)


def peak_megabytes(pid="self"):
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def in_own_process(module, *arguments):
    """The numbers that a run of the module prints."""
    return [
        float(each) for each in subprocess.check_output([sys.executable, "-m", module, *map(str, arguments)]).split()
    ]


def verdict(name, figure, most=None, least=None):
    met = (most is None or figure <= most) and (least is None or figure >= least)
    target = f"at most {most}" if least is None else f"at least {least}"
    print(f"{name}: {figure:.2f} ({target}){'' if met else ' MISSED'}", flush=True)
    return met


@contextlib.contextmanager
def product_with_smsc(receipts, *flags):
    """A new installation with a customer, bound to the independent SMSC with window 100."""
    NodeSmsc.require()
    port = free_port()
    link = f"smpp://id:secret@127.0.0.1:{port}?window=100&receipts={int(receipts)}"
    with Installation(PANEL_SMPP_URL=link, PANEL_DEMO="0") as product:
        with NodeSmsc(port, "--quiet", "--dlr", *flags) as product.smsc:
            product.customer = product.start().add_customer(balance="10000000")
            product.token = product.customer["token"]
            eventually(lambda: product.sql("SELECT count(*) FROM carriers_bind WHERE is_up") == 3)
            yield product
        assert "add up" in product.manage("check_ledger")


def add_group(product, size):
    group = product.call(product.token, "/groups", name="Wszyscy")["id"]
    fill_group(lambda statement, values=(): product.sql(statement, *values), product.customer["id"], group, size)


def fill_group(run, customer, group, size):
    """With invented contacts on four networks."""
    run(
        """WITH added AS (
               INSERT INTO contacts_contact (customer_id, phone, country, network, line, first_name, last_name, email,
                                             fields, consent_source, created_at)
               SELECT %s, '+48' || ('{500000000,603000000,790000000,660000000}'::int[])[1 + n %% 4] + n / 4, 'PL',
                      ('{orange,plus,play,t-mobile}'::text[])[1 + n %% 4], 'mobile',
                      ('{Anna,Jan,Żaneta,Łukasz,Ewa,Piotr,Zofia}'::text[])[1 + n %% 7],
                      initcap(translate(left(md5((n %% 50021)::text), 5), '0123456789', 'klmnoprstw')) || 'ski',
                      '', '{}', '', now()
               FROM generate_series(0, %s - 1) n RETURNING id, customer_id)
           INSERT INTO contacts_member (group_id, contact_id, customer_id) SELECT %s, * FROM added""",
        [customer, size, group],
    )
    run("VACUUM ANALYZE contacts_contact, contacts_member")
    run("CHECKPOINT")


def load(port, count, connections, request):
    """When it started and ended. Every answer must be 202."""
    done = json.loads(
        subprocess.check_output(["node", PEERS / "load.js", *map(str, (port, count, connections, request))])
    )
    assert done["statuses"] == {"202": count}, done
    return done["start"], done["end"]


def medians(runs, measure):
    """`measure` returns named figures."""
    results = []
    for _ in range(runs):
        results.append(measure())
        print("   ", ", ".join(f"{name}: {figure:.2f}" for name, figure in results[-1].items()), flush=True)
    return {name: statistics.median(each[name] for each in results) for name in results[0]}


def percentile(figures, percent):
    return sorted(figures)[math.ceil(len(figures) * percent / 100) - 1]
