"""The monthly limits of users and tokens. A send counts whole when it starts."""

from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from accounts.models import Membership
from billing.ledger.postings import current_period
from messaging.sends.models import Quota, Send
from panel import sql
from panel.errors import Refusal


def count_against_limit(send: Send, count: int) -> None:
    """Call it in the transaction that starts the send, once that holds the customer's accounts."""
    if send.token:
        holder, limit, own = f"token:{send.token_id}", send.token.monthly_limit, Q(token=send.token_id)
    elif send.user_id:
        limits = (
            Membership.objects.of(send.customer_id).filter(user=send.user_id).values_list("monthly_limit", flat=True)
        )
        holder, limit, own = f"user:{send.user_id}", limits.first(), Q(user=send.user_id)
    else:
        return
    if limit is None:
        return
    sql.lock("quota", send.customer_id)
    period = current_period()
    quota, _created = Quota.unscoped.get_or_create(
        customer_id=send.customer_id, holder=holder, period=period, defaults={"limit": limit + 1, "used": 0}
    )
    if quota.limit != limit:
        earlier = Send.objects.of(send.customer_id).filter(own, started_at__date__gte=period).exclude(id=send.id)
        quota.limit, quota.used = limit, earlier.aggregate(total=Sum("accepted", default=0))["total"]
    if quota.used + count > limit:
        message = _("This would pass your own limit of %(limit)d messages a month. Left: %(left)d.")
        raise Refusal("own_limit_exceeded", message % {"limit": limit, "left": max(0, limit - quota.used)}, status=402)
    quota.used += count
    quota.save()
