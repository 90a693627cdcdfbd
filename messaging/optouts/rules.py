"""Who must not be written to. Sends check this when they are accepted, and again as each message leaves."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone

from accounts import audit
from accounts.models import Customer
from accounts.webhooks.events import emit
from accounts.webhooks.models import Topic
from messaging.optouts.models import OptOut
from messaging.text.values import fold
from panel import sql

_BOTH_LISTS = """SELECT phone FROM optouts_optout WHERE customer_id = %(customer)s AND {0}
                 UNION ALL SELECT phone FROM optouts_operatoroptout WHERE {0}"""
# For a query that calls a row with a customer and a phone `recipient`.
HAS_OPTED_OUT = """(
    EXISTS (SELECT FROM optouts_optout WHERE customer_id = recipient.customer_id AND phone = recipient.phone)
    OR EXISTS (SELECT FROM optouts_operatoroptout WHERE phone = recipient.phone)
)"""
_STOP = re.compile(r"\W*(prosze\W+(o\W+)?)?(stop|wypisz|wypisac|wypisanie|wypisuje|rezygnuje|rezygnacja|unsubscribe)\b")


@transaction.atomic
def opt_out(customer: Customer | int, phones: Iterable[str], source: str) -> int:
    """Add numbers in E.164 to a customer's opt-outs, tell their webhooks, and return how many were new.

    An earlier opt-out keeps its time and source.
    """
    added = 0
    phones = iter(phones)
    customer_id = customer if isinstance(customer, int) else customer.id
    while chunk := list(itertools.islice(phones, 10_000)):
        new = sql.rows(
            """INSERT INTO optouts_optout (customer_id, phone, source, created_at)
               SELECT %s, unnest(%s::text[]), %s, %s ON CONFLICT DO NOTHING RETURNING phone""",
            [customer_id, sql.text_array(chunk), str(source), timezone.now()],
        )
        emit(customer_id, Topic.OPT_OUT, [{"phone": phone, "source": str(source)} for (phone,) in new])
        added += len(new)
    return added


@transaction.atomic
def remove_opt_out(request: HttpRequest, entry: OptOut) -> None:
    """Take a number off the customer's opt-outs.

    Only a person's own new consent justifies this, so it is logged.
    """
    audit.record(
        request, audit.Action.OPT_OUT_REMOVED, f"opt-out {entry.id}", customer=entry.customer, details=entry.source
    )
    entry.delete()


def opted_out(customer_id: int, among: Collection[str] | None = None) -> set[str]:
    """Return the numbers on the customer's list or the operator's: all of them, or only those in `among`."""
    statement = _BOTH_LISTS.format("true" if among is None else "phone = ANY(%(among)s::text[])")
    run = sql.prepared if among and len(among) < 100 else sql.rows  # A long list deserves a plan of its own.
    return {phone for (phone,) in run(statement, {"customer": customer_id, "among": sql.text_array(among or ())})}


def opted_out_by_customer(recipients: Sequence[tuple[int, str]]) -> dict[int, set[str]]:
    """Which of some (customer id, phone) pairs have opted out, for any number of customers with one query."""
    found: dict[int, set[str]] = defaultdict(set)
    if recipients:
        statement = f"""SELECT * FROM unnest(%s::bigint[], %s::text[]) recipient (customer_id, phone)
                        WHERE {HAS_OPTED_OUT}"""
        customer_ids, phones = zip(*recipients, strict=True)
        for customer_id, phone in sql.prepared(statement, [sql.id_array(customer_ids), sql.text_array(phones)]):
            found[customer_id].add(phone)
    return found


def asks_to_stop(reply: str) -> bool:
    """Whether a reply asks for no more messages.

    "Stop, dziękuję" does. "Przystanek Stop 5" does not: the word must open the reply.
    """
    return bool(_STOP.match(fold(reply[:200])))
