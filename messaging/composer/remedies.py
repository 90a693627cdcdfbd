"""Where a refused send's cause is mended: a link for whoever may open that page, and for others whom to ask."""

from typing import NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from accounts.models import Membership, Operator
from accounts.roles import Permission
from panel.errors import Refusal

MAX_NAMED = 3
# By a refusal's code: the permission that its page needs, the page, and the words of the link.
_PAGES = {
    "insufficient_funds": (Permission.BILLING, "packages", gettext_lazy("Top up or order a package")),
    "packages_blocked": (Permission.BILLING, "packages", gettext_lazy("Top up your balance")),
    "insufficient_units": (Permission.BILLING, "packages", gettext_lazy("Order a package")),
    "own_limit_exceeded": (Permission.MANAGE, "members", gettext_lazy("See the users' limits")),
    "sender_not_approved": (Permission.SEND, "senders", gettext_lazy("See your senders")),
}


class Remedy(NamedTuple):
    """What to do about a refusal. Without an address, it is only advice."""

    text: str
    url: str = ""


def remedy_for(refusal: Refusal, membership: Membership) -> Remedy | None:
    """Return what this member can do about a refusal, or None if its own words say enough."""
    if refusal.code == "monthly_limit_exceeded":
        operator = Operator.get()
        advice = _("We can raise this limit at your request.")
        return Remedy(" ".join(filter(None, [advice, operator.email or operator.phone])))
    if refusal.code not in _PAGES:
        return None
    permission, page, label = _PAGES[refusal.code]
    if permission in membership.permissions:
        return Remedy(str(label), reverse(page))
    colleagues = Membership.objects.of(membership.customer_id).filter(user__is_active=True).select_related("user")
    able = [each.user.email for each in colleagues.order_by("id") if permission in each.permissions]
    return Remedy(_("Ask someone who can see to it: %(people)s") % {"people": ", ".join(able[:MAX_NAMED])})
