"""Who is asking, for which customer, and whether their role allows it."""

import functools
from collections.abc import Callable
from typing import Any

from allauth.account.decorators import reauthentication_required
from allauth.account.internal.flows.reauthentication import STATE_SESSION_KEY
from allauth.core.exceptions import ReauthenticationRequired
from allauth.mfa.utils import is_mfa_enabled
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase
from django.middleware.csrf import rotate_token
from django.shortcuts import redirect, render
from django.urls import resolve, reverse
from django.utils.functional import SimpleLazyObject
from django.views.decorators.cache import never_cache

from accounts.models import Customer, Membership, Operator, User
from accounts.roles import Permission

SESSION_KEY = "customer"
View = Callable[..., HttpResponseBase]


class CustomerRequest(HttpRequest):
    """A request as `customer_view` passes it on, with the selected customer and the user's membership of it."""

    user: User
    membership: Membership
    customer: Customer


def memberships_of(request: HttpRequest) -> list[Membership]:
    """Return the user's memberships that give access, the selected one first. They are read once for each request."""
    if not hasattr(request, "_memberships"):
        user = getattr(request, "user", None)
        found = list(user.memberships.select_related("customer")) if isinstance(user, User) else []
        found = [membership for membership in found if membership.has_access()]
        selected = request.session.get(SESSION_KEY) if found else None
        found.sort(key=lambda membership: (membership.customer_id != selected, membership.id))
        request._memberships = found  # type: ignore[attr-defined]
    return request._memberships  # type: ignore[attr-defined]


def select_customer(request: HttpRequest, membership: Membership) -> None:
    """Make this membership's customer the one that the session works for."""
    request.session[SESSION_KEY] = membership.customer_id
    # A form left open in another tab was meant for the previous customer, so it must not go through.
    rotate_token(request)


def customer_view(permission: Permission | None = None) -> Callable[[View], View]:
    """Decorate a page of the selected customer, so that only members whose role has the permission see it."""

    def decorate(view: View) -> View:
        @never_cache
        @login_required
        @functools.wraps(view)
        def guarded(request: CustomerRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            memberships = memberships_of(request)
            if not memberships:
                if request.user.is_staff:
                    return redirect("admin:index")
                context = {"is_left_out_by_plan": request.user.memberships.exists()}
                return render(request, "accounts/no_customer.html", context, status=403)
            request.membership = memberships[0]
            request.customer = memberships[0].customer
            if permission:
                require(request, permission)
            return view(request, *args, **kwargs)

        guarded.permission = permission  # type: ignore[attr-defined]  # For `may_open`.
        return guarded

    return decorate


def may_open(request: HttpRequest, route: str) -> bool:
    """Tell whether the user's role lets them open the page with this name, so that a link to it is worth showing."""
    view = resolve(reverse(route)).func
    if not hasattr(view, "permission"):
        return True
    memberships = memberships_of(request)
    return bool(memberships) and (view.permission is None or view.permission in memberships[0].permissions)


def code_required(view: View) -> View:
    """Decorate a sensitive page, so that a user who has two-factor on must have given a code in the last minutes.

    Put it below `customer_view`. A form that was posted too late goes through once the code is given.
    """
    guarded = reauthentication_required(view, enabled=lambda request: is_mfa_enabled(request.user))

    @functools.wraps(view)
    def asking(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return guarded(request, *args, **kwargs)
        except ReauthenticationRequired:
            # allauth keeps the posted form in the session. One that was abandoned must not go through now,
            # and one with a password must not be kept at all.
            request.session.pop(STATE_SESSION_KEY, None)
            if any("password" in name for name in request.POST):
                return redirect(reverse("mfa_reauthenticate", query={"next": request.get_full_path()}))
            raise

    return asking


def require(request: CustomerRequest, permission: Permission) -> None:
    """Raise PermissionDenied unless the user's role has the permission."""
    if permission not in request.membership.permissions:
        raise PermissionDenied


def page_context(request: HttpRequest) -> dict[str, Any]:
    """Give templates what the frame around every page shows. It is a context processor."""
    if request.path.startswith("/admin/"):
        return {}
    memberships = memberships_of(request)
    return {
        "operator": SimpleLazyObject(Operator.get),
        "customer": memberships[0].customer if memberships else None,
        "memberships": memberships,
        "can": dict.fromkeys(memberships[0].permissions if memberships else (), True),
    }
