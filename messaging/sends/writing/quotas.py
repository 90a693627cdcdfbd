"""The monthly limits of users and tokens. A send counts whole when it starts, against its author at that time."""

from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from billing.ledger.postings import current_period
from messaging.sends.admitting.standing import Basis, monthly_limit_of
from messaging.sends.models import Quota, Send
from panel.errors import Refusal


class Quotas:
    """Counts one group of sends against their authors' monthly limits.

    The caller must hold those customers' turns alone.
    """

    def __init__(self) -> None:
        self._quotas: dict[tuple[int, str], Quota] = {}

    def take(self, basis: Basis, count: int) -> None:
        """Count messages against the author's limit, or raise Refusal."""
        limit = monthly_limit_of(basis)
        if limit is None:
            return
        quota = self._quota_of(basis, limit)
        if quota.used + count > limit:
            message = _("This would pass your own limit of %(limit)d messages a month. Left: %(left)d.")
            figures = {"limit": limit, "left": max(0, limit - quota.used)}
            raise Refusal("own_limit_exceeded", message % figures, status=402)
        quota.used += count

    def save(self) -> None:
        """Store the new counts."""
        for quota in self._quotas.values():
            quota.save()

    def _quota_of(self, basis: Basis, limit: int) -> Quota:
        if basis.token_id:
            holder = f"token:{basis.token_id}"
            by_author = Q(token=basis.token_id)
        else:
            holder = f"user:{basis.user_id}"
            by_author = Q(user=basis.user_id)
        key = (basis.customer_id, holder)
        if key not in self._quotas:
            period = current_period()
            quota = Quota.objects.of(basis.customer_id).filter(holder=holder, period=period).first()
            quota = quota or Quota(customer_id=basis.customer_id, holder=holder, period=period)
            if quota.limit != limit:  # Nothing was counted while there was no limit, so count the month afresh.
                started = Send.objects.of(basis.customer_id).filter(by_author, started_at__date__gte=period)
                quota.limit = limit
                quota.used = started.aggregate(total=Sum("accepted", default=0))["total"]
            self._quotas[key] = quota
        return self._quotas[key]
