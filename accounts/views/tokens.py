"""The pages for a customer's API tokens."""

from django.conf import settings
from django.contrib import messages
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, code_required, customer_view
from accounts.forms import TokenForm
from accounts.models import ApiToken
from accounts.roles import Permission
from accounts.tokens import create_token, revoke_token
from panel.pages import bound, show_once, shown_once


@customer_view(Permission.MANAGE)
@code_required
def tokens(request: CustomerRequest) -> HttpResponse:
    """List the API tokens, and create one. Its secret is shown once."""
    form = bound(TokenForm, request)
    if form.is_valid():
        secret = create_token(request.customer, **form.cleaned_data, request=request)
        show_once(request, secret)
        return redirect("tokens")

    context = {
        "form": form,
        "secret": shown_once(request),
        "tokens": ApiToken.objects.of(request.customer)
        .filter(kind=ApiToken.Kind.API)
        .select_related("created_by")
        .order_by(F("revoked_at").desc(nulls_first=True), "-id"),
        "panel_url": settings.CONFIG.url,
    }
    return render(request, "accounts/tokens.html", context)


@require_POST
@customer_view(Permission.MANAGE)
@code_required
def revoke(request: CustomerRequest, id: int) -> HttpResponse:
    """Revoke a token of any kind, and go back to the page that lists that kind."""
    token = get_object_or_404(ApiToken.objects.of(request.customer), id=id)
    revoke_token(token, request)
    messages.success(request, _("The token has been revoked."))
    return redirect({"smpp": "smpp-accounts", "mail": "mail-gates"}.get(token.kind, "tokens"))
