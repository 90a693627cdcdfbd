from django.conf import settings
from django.contrib import messages
from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.forms import TokenForm
from accounts.models import ApiToken
from accounts.roles import Permission
from accounts.tokens import create_token, revoke_token
from panel import fields
from panel.pages import bound


@customer_view(Permission.MANAGE)
def tokens(request: CustomerRequest) -> HttpResponse:
    form = bound(TokenForm, request)
    if form.is_valid():
        # Carried over a redirect, so that reloading the page does not make a second token.
        secret = create_token(request.customer, **form.cleaned_data, request=request)
        request.session["new_token"] = fields.encrypt(secret)
        return redirect("tokens")
    fresh = request.session.pop("new_token", None)
    context = {
        "form": form,
        "secret": fresh and fields.decrypt(fresh),
        "tokens": ApiToken.objects.of(request.customer).order_by(F("revoked_at").desc(nulls_first=True), "-id"),
        "panel_url": settings.CONFIG.url,
    }
    return render(request, "accounts/tokens.html", context)


@require_POST
@customer_view(Permission.MANAGE)
def revoke(request: CustomerRequest, id: int) -> HttpResponse:
    revoke_token(get_object_or_404(ApiToken.objects.of(request.customer), id=id), request)
    messages.success(request, _("The token has been revoked."))
    return redirect("tokens")
