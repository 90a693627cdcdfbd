"""The admin's first page: what needs a person."""

from typing import Any

from django.db.models import Func, IntegerField, Sum
from django.db.models.functions import Now
from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from messaging.carriers.models import Bind, Link, Route
from messaging.dispatch.models import Batch
from messaging.senders.models import Sender
from messaging.sends.models import Send, SendStatus
from panel.outbox.models import Mail


def admin_dashboard(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    up = Bind.objects.filter(is_up=True, leased_until__gt=Now()).values("link")
    queued = Batch.unscoped.aggregate(
        total=Sum(Func("message_ids", function="cardinality", output_field=IntegerField()))
    )
    figures = [
        (
            _("Sender names to approve"),
            Sender,
            "pending",
            Sender.unscoped.filter(status=Sender.Status.PENDING).count(),
        ),
        (_("Held sends"), Send, "held", Send.unscoped.filter(status=SendStatus.HELD).count()),
        (_("Links that are down"), Link, "", Link.objects.filter(is_enabled=True).exclude(id__in=up).count()),
        (_("Messages in the queue"), Send, "sending", queued["total"] or 0),
        (_("Emails waiting to go"), Mail, "waiting", Mail.objects.filter(status=Mail.Status.WAITING).count()),
    ]
    cards = []
    for title, model, status, count in figures:
        app, name = model._meta.app_label, model._meta.model_name
        if request.user.has_perm(f"{app}.view_{name}"):
            url = reverse(f"admin:{app}_{name}_changelist", query={"status__exact": status} if status else None)
            cards.append({"title": title, "count": count, "url": url})
    return context | {"title": _("Overview"), "cards": cards, "simulated": not Route.objects.exists()}
