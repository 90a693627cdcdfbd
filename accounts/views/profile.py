"""A user's own choices: name, language and the customer that they work for."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views import i18n
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view, select_customer
from accounts.forms import ProfileForm
from accounts.models import AuditEvent, User
from panel.pages import editing


@never_cache
@login_required
def profile(request: HttpRequest) -> HttpResponse:
    """Edit the user's name and language, and show their latest events from the audit log."""
    form = editing(ProfileForm, request, instance=request.user)
    if form.is_valid():
        form.instance.save(update_fields=list(form.fields))
        messages.success(request, _("Your changes have been saved."))
        return redirect("profile")
    events = AuditEvent.objects.filter(actor=str(request.user), created_at__gte=form.instance.created_at)
    return render(request, "accounts/profile.html", {"form": form, "events": events.order_by("-id")[:10]})


def set_language(request: HttpRequest) -> HttpResponse:
    """Switch the language of the pages. The choice also decides the language of the user's emails."""
    language = request.POST.get("language", "")
    if language in dict(settings.LANGUAGES) and request.user.is_authenticated:
        User.objects.filter(id=request.user.pk).update(language=language)
    return i18n.set_language(request)


@require_POST
@customer_view()
def switch_customer(request: CustomerRequest, id: int) -> HttpResponse:
    """Go on working for another of the user's customers."""
    select_customer(request, get_object_or_404(request.user.memberships, customer_id=id))
    return redirect("dashboard")
