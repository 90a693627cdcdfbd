"""The page of a customer's saved texts."""

from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.sends.forms import TemplateForm
from messaging.sends.models import TextTemplate
from panel import sql
from panel.pages import editing


@customer_view(Permission.SEND)
@transaction.atomic
def templates(request: CustomerRequest, id: int | None = None) -> HttpResponse:
    """List the saved texts, with a form that adds one or edits the one with this id."""
    if request.method == "POST":
        sql.lock("templates", request.customer.id)  # So that two people cannot take the same name at once.
    own = TextTemplate.objects.of(request.customer)
    form = editing(
        TemplateForm,
        request,
        instance=TextTemplate(customer=request.customer) if id is None else get_object_or_404(own, id=id),
    )
    if form.is_valid():
        form.save()
        messages.success(request, _("The template has been saved."))
        return redirect("templates")
    return render(request, "sends/templates.html", {"form": form, "templates": own.order_by("name")})


@require_POST
@customer_view(Permission.SEND)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    """Delete a saved text."""
    found = get_object_or_404(TextTemplate.objects.of(request.customer), id=id)
    found.delete()
    audit.record(request, audit.Action.DELETED, found)
    messages.success(request, _("The template has been deleted."))
    return redirect("templates")
