"""Middleware that ends old sessions, and guards the admin."""

from allauth.mfa.utils import is_mfa_enabled
from allauth.usersessions.models import UserSession
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from accounts import sessions
from accounts.models import Operator
from panel.middleware import Handler


def session_limits(get_response: Handler) -> Handler:
    """Logs out a session that has run out, and keeps the record of any other up to date."""

    def middleware(request: HttpRequest) -> HttpResponse:
        key = request.session.session_key
        session = UserSession.objects.filter(session_key=key).first() if key else None
        if session is None or not request.user.is_authenticated:
            return get_response(request)
        if sessions.has_run_out(request, session):
            auth.logout(request)
            messages.info(request, _("Your session has ended. Log in again."))
            return get_response(request)
        sessions.note_use(request, session)
        response = get_response(request)
        sessions.follow_new_key(request, session)
        return response

    return middleware


def staff_two_factor(get_response: Handler) -> Handler:
    """Keeps staff who have no two-factor codes out of the admin, where the operator demands them."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if (
            request.path.startswith("/admin/")
            and request.user.is_staff
            and Operator.get().staff_need_two_factor
            and not is_mfa_enabled(request.user)
        ):
            messages.warning(request, _("Staff must use two-factor codes. Set them up to enter the admin."))
            return redirect("mfa_activate_totp")
        return get_response(request)

    return middleware
