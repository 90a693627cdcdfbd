from typing import Any

from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.contacts import rules
from messaging.contacts.export import export_contacts, with_opt_outs
from messaging.contacts.fields import fields_of
from messaging.contacts.filters import Operator, filterable, find_contacts, groups_by_id
from messaging.contacts.forms import BulkForm, ContactForm, filter_in
from messaging.contacts.models import Contact
from messaging.optouts.models import OptOut
from messaging.sends.reading.history import find_messages, with_sends
from panel.pages import editing, reporting
from panel.paging import page_of
from panel.templatetags.ui import grouped

COUNTED_UP_TO = 10_000


@customer_view(Permission.CONTACTS)
def contacts(request: CustomerRequest) -> HttpResponse:
    customer = request.customer
    wanted = filter_in(request.GET)
    groups = rules.groups_of(customer)
    context: dict[str, Any] = {
        "wanted": wanted,
        "groups": groups,
        "group": next((group for group in groups if group.id == wanted.get("group")), None),
        "conditions": [*wanted.get("conditions", []), {}],
        "fields": filterable(fields_of(customer)).items(),
        "operators": Operator.choices,
        "bulk_actions": rules.BulkAction.choices,
    }
    with reporting(request, ""):
        found = find_contacts(customer, wanted)
        shown = with_opt_outs(customer, found).prefetch_related("memberships__group")
        count = found[: COUNTED_UP_TO + 1].count()
        shown_count = f"{grouped(COUNTED_UP_TO)}+" if count > COUNTED_UP_TO else grouped(count)
        context |= {"page": page_of(request, shown, order="sort_key"), "count": count, "shown_count": shown_count}
    return render(request, "contacts/list.html", context)


@require_POST
@customer_view(Permission.CONTACTS)
def bulk(request: CustomerRequest) -> HttpResponse:
    form = BulkForm(request.POST)
    if not form.is_valid() or not (form.cleaned_data["ids"] or form.cleaned_data["everyone"]):
        messages.error(request, _("Tick some contacts and choose what to do with them."))
        return _back_to_list(request)
    given = form.cleaned_data
    with reporting(request, ""):
        chosen = find_contacts(request.customer, filter_in(request.GET))
        if not given["everyone"]:
            chosen = chosen.filter(id__in=given["ids"])
        group = groups_by_id(request.customer, [given["target"]])[0] if given["target"] else None
        count = rules.apply_and_log(request, request.customer, chosen, given["action"], group)
        messages.success(request, _("Done. Contacts affected: %(count)d.") % {"count": count})
    return _back_to_list(request)


@customer_view(Permission.CONTACTS)
def export(request: CustomerRequest) -> HttpResponseBase:
    with reporting(request, ""):
        chosen = find_contacts(request.customer, filter_in(request.GET))
        return export_contacts(request, request.customer, chosen, request.GET.get("format", ""))
    return _back_to_list(request)


@customer_view(Permission.CONTACTS)
def contact(request: CustomerRequest, id: int | None = None) -> HttpResponse:
    customer = request.customer
    found = Contact(customer=customer) if id is None else get_object_or_404(Contact.objects.of(customer), id=id)
    lists = [group for group in rules.groups_of(customer) if group.filter is None]
    initial = {"groups": request.GET.getlist("group")}
    form = editing(ContactForm, request, contact=found, custom=fields_of(customer), lists=lists, initial=initial)
    context = {"form": form, "contact": found, "title": str(found) if found.pk else _("New contact")}
    if found.pk:
        opt_outs = OptOut.objects.of(customer)
        context["opt_out"] = opt_outs.filter(phone=found.phone).first()
        context["email_opt_out"] = opt_outs.filter(phone=found.email.lower()).first()
        context["page"] = page_of(request, with_sends(find_messages(customer, to=found.phone)), 20)
    if form.is_valid():
        with reporting(request, _("The contact has been saved."), form):
            groups = [group for group in lists if group.id in form.cleaned_data["groups"]]
            return redirect("contact", rules.save_contact(found, form.given(), groups).id)
    return render(request, "contacts/contact.html", context)


@require_POST
@customer_view(Permission.CONTACTS)
def remove(request: CustomerRequest, id: int) -> HttpResponse:
    own = Contact.objects.of(request.customer)
    rules.apply_and_log(
        request, request.customer, own.filter(id=get_object_or_404(own, id=id).id), rules.BulkAction.DELETE
    )
    messages.success(request, _("The contact has been deleted."))
    return redirect("contacts")


def _back_to_list(request: CustomerRequest) -> HttpResponse:
    return redirect(reverse("contacts", query=request.GET))
