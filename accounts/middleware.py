"""Middleware that guards the admin."""

from allauth.mfa.utils import is_mfa_enabled
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from accounts.models import Operator
from panel.middleware import Handler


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
