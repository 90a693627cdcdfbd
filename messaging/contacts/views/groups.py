"""Groups and custom fields."""

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, customer_view
from accounts.roles import Permission
from messaging.contacts import fields, retyping, rules
from messaging.contacts.forms import FieldChangeForm, FieldForm, GroupForm, filter_in, query_for
from messaging.contacts.models import Field, Group
from messaging.schedules.uses import uses_of
from messaging.sends.views.deleting import USES_NAMED, will_be_held
from panel.pages import bound, editing, reporting


@customer_view(Permission.CONTACTS)
def groups(request: CustomerRequest) -> HttpResponse:
    """With a filter in its address, the form saves that filter."""
    form = bound(GroupForm, request)
    wanted = filter_in(request.GET)
    if form.is_valid():
        with reporting(request, _("The group has been saved."), form):
            rules.save_group(Group(customer=request.customer), form.cleaned_data["name"], wanted or None)
            return redirect("groups")
    found = rules.groups_of(request.customer)
    sizes = rules.sizes_of(request.customer, found)
    uses = uses_of(request.customer)
    rows = [(group, sizes[group.id], will_be_held(uses.of_group(group.id))) for group in found]
    context = {"form": form, "wanted": wanted, "groups": rows}
    return render(request, "contacts/groups.html", context)


@customer_view(Permission.CONTACTS)
def group(request: CustomerRequest, id: int) -> HttpResponse:
    found = get_object_or_404(Group.objects.of(request.customer), id=id)
    form = editing(GroupForm, request, initial={"name": found.name})
    if form.is_valid():
        with reporting(request, _("The group has been saved."), form):
            rules.save_group(found, form.cleaned_data["name"], filter_in(request.GET) or None)
            return redirect("groups")
    editor = found.filter and reverse("contacts", query=query_for(found.filter) | {"editing": found.id})
    return render(request, "contacts/group.html", {"form": form, "group": found, "editor": editor})


@require_POST
@customer_view(Permission.CONTACTS)
def remove_group(request: CustomerRequest, id: int) -> HttpResponse:
    found = get_object_or_404(Group.objects.of(request.customer), id=id)
    with reporting(request, _("The group has been deleted. Its contacts stay.")):
        rules.remove_group(found)
        audit.record(request, audit.Action.DELETED, found)
    return redirect("groups")


@customer_view(Permission.CONTACTS)
def custom_fields(request: CustomerRequest) -> HttpResponse:
    form = bound(FieldForm, request)
    if form.is_valid():
        with reporting(request, _("The field has been added."), form):
            fields.add_field(request.customer, **form.cleaned_data)
            return redirect("fields")
    uses = uses_of(request.customer)
    rows = [(field, will_be_held(uses.of_field(field.key))) for field in Field.objects.of(request.customer)]
    context = {"form": form, "built_in": fields.BUILT_IN.items(), "fields": rows}
    return render(request, "contacts/fields.html", context)


@customer_view(Permission.CONTACTS)
def custom_field(request: CustomerRequest, id: int) -> HttpResponse:
    """Rename a field or change its type. Values that do not fit the new type are listed first."""
    found = get_object_or_404(Field.objects.of(request.customer), id=id)
    form = editing(FieldChangeForm, request, initial={"label": found.label, "type": found.type})
    uses = uses_of(request.customer).of_field(found.key)
    context = {"form": form, "field": found, "title": found.label, "uses": uses[:USES_NAMED]}
    if form.is_valid():
        try:
            with reporting(request, _("Your changes have been saved."), form):
                if aside := retyping.change_field(found, **form.cleaned_data):
                    message = _("The values that did not fit are now in the field “%(name)s”.")
                    messages.info(request, message % {"name": aside})
                return redirect("fields")
        except retyping.ValuesDoNotFit as misfits:
            context["misfits"] = misfits
    return render(request, "contacts/field.html", context)


@require_POST
@customer_view(Permission.CONTACTS)
def remove_field(request: CustomerRequest, id: int) -> HttpResponse:
    found = get_object_or_404(Field.objects.of(request.customer), id=id)
    with reporting(request, _("The field has been deleted.")):
        fields.remove_field(found)
        audit.record(request, audit.Action.DELETED, found)
    return redirect("fields")
