"""The page on which a campaign is checked before it goes: who gets it, when, and for how much."""

import copy
import itertools
from typing import Any

from django.utils import timezone

from accounts.models import Customer
from messaging.composer.facts import audience_facts
from messaging.composer.forms import RECURRING, ComposeForm
from messaging.preferences.models import preferences_of
from messaging.schedules import rules
from messaging.schedules.models import Schedule
from messaging.schedules.runs import Runs
from messaging.sends.admitting.admission import nobody_to_send_to
from messaging.sends.admitting.audience import reasons_left_out
from messaging.sends.admitting.content import SendRequest
from messaging.sends.admitting.quotes import Quote, quote
from messaging.sends.steering.timing import departure

RUNS_SHOWN = 3


def review(customer: Customer, form: ComposeForm, wanted: SendRequest) -> dict[str, Any]:
    """Build the review's context, or raise Refusal."""
    if form.cleaned_data["when"] == RECURRING:
        context = _of_schedule(customer, form, wanted)
    else:
        context = _of_send(customer, wanted)
    quoted: Quote = context["quote"]
    return context | {
        "form": form,
        "wanted": wanted,
        "facts": audience_facts(customer, quoted.request),
        "funds": quoted.funds,
        "shortage": quoted.shortage,
        "is_now": not (quoted.send_at or "schedule" in context),
        "left_out": reasons_left_out(quoted.audience.left_out, quoted.audience.rejected),
    }


def _of_send(customer: Customer, wanted: SendRequest) -> dict[str, Any]:
    quoted = quote(customer, wanted)
    if not quoted.accepted:
        raise nobody_to_send_to(quoted)
    return {"quote": quoted, "departure": departure(preferences_of(customer.id), quoted.send_at, wanted.spread_minutes)}


def _of_schedule(customer: Customer, form: ComposeForm, wanted: SendRequest) -> dict[str, Any]:
    """List a schedule's first runs, and quote the first of them."""
    schedule = form.fill(copy.copy(form.edits) if isinstance(form.edits, Schedule) else Schedule(customer=customer))
    quoted = rules.check(schedule)
    runs = list(itertools.islice(Runs(schedule, wanted).among(rules.coming_times(schedule)), RUNS_SHOWN))
    if runs and runs[0].due_at != schedule.next_run_at:
        quoted = quote(customer, schedule.request_on(timezone.localdate(runs[0].due_at)))
    return {"quote": quoted, "schedule": schedule, "runs": runs, "has_fired_today": rules.has_fired_today(schedule)}
