from typing import Any

from django.db.models import QuerySet
from django.http import Http404, HttpResponseBase
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics
from rest_framework.request import Request
from rest_framework.response import Response

from accounts.api import ListApiView, ObjectApiView, OwnedApiView
from accounts.roles import Permission
from messaging.contacts import rules, serializers
from messaging.contacts.export import export_contacts, with_opt_outs
from messaging.contacts.fields import remove_field
from messaging.contacts.filters import Filter, find_contacts
from messaging.contacts.models import Contact, Field, Group
from panel.api.fields import FILE_RESPONSE, FormatSerializer


class ContactRoute(OwnedApiView):
    model = Contact
    scope = Permission.CONTACTS
    serializer_class = serializers.ContactSerializer

    def get_queryset(self) -> QuerySet[Contact]:
        if getattr(self, "swagger_fake_view", False):
            return super().get_queryset()
        return with_opt_outs(self.customer, super().get_queryset()).prefetch_related("memberships__group")

    def chosen(self) -> QuerySet[Contact]:
        given = self.valid(serializers.ContactFilterSerializer, self.request.query_params)
        wanted = Filter(search=given.get("search", ""))
        if "group" in given:
            group = rules.find_group(self.customer, given["group"])
            if group is None:
                raise Http404
            wanted["group"] = group.id
        return find_contacts(self.customer, wanted)


@extend_schema_view(
    get=extend_schema(
        summary="List contacts",
        description=(
            "Gives the address book, newest first. `group` and `search` narrow it. An unknown group answers 404."
        ),
        parameters=[serializers.ContactFilterSerializer],
    ),
    post=extend_schema(
        summary="Add a contact",
        description=(
            "A group in `groups` that does not exist yet is made. A number that is in the book already is refused as "
            "`duplicate_contact`, with that contact's `id`."
        ),
    ),
)
class ContactsView(ContactRoute, ListApiView):
    def filter_queryset(self, queryset: QuerySet[Any, Any]) -> QuerySet[Any, Any]:
        return queryset & self.chosen()


@extend_schema_view(
    get=extend_schema(
        summary="Get a contact",
        description="Gives the person's details, custom fields, groups and consent, and whether they have opted out.",
    ),
    patch=extend_schema(
        summary="Change a contact",
        description=(
            "Only what you give changes. `groups` replaces all of the contact's groups, while `fields` changes only "
            "the keys that it names."
        ),
    ),
    delete=extend_schema(
        summary="Delete a contact",
        description=(
            "The person's messages and opt-out stay. To remove them from the history too, use `POST /people/erase`."
        ),
    ),
)
class ContactView(ContactRoute, ObjectApiView):
    def perform_destroy(self, instance: Contact) -> None:
        rules.apply_and_log(
            self.request,
            self.customer,
            Contact.objects.of(self.customer).filter(id=instance.id),
            rules.BulkAction.DELETE,
        )


class BulkView(ContactRoute):
    @extend_schema(
        summary="Change many contacts",
        description=(
            "Adds up to 10,000 contacts to a group, takes them out of one, opts them out or deletes them. Unknown "
            "ids are skipped, and `changed` counts the contacts that were affected."
        ),
        request=serializers.BulkSerializer,
        responses=serializers.ChangedSerializer,
    )
    def post(self, request: Request) -> Response:
        given = self.valid(serializers.BulkSerializer)
        group = rules.group_named(self.customer, given["group"]) if "group" in given else None
        contacts = Contact.objects.of(self.customer).filter(id__in=given["ids"])
        return Response({"changed": rules.apply_and_log(self.request, self.customer, contacts, given["action"], group)})


class ExportView(ContactRoute):
    @extend_schema(
        summary="Download contacts",
        description=(
            "Gives a CSV or XLSX file of the contacts that `GET /contacts` lists for the same `group` and `search`."
        ),
        parameters=[serializers.ContactFilterSerializer, FormatSerializer],
        responses=FILE_RESPONSE,
    )
    def get(self, request: Request) -> HttpResponseBase:
        kind = self.valid(FormatSerializer, request.query_params)["format"]
        return export_contacts(request, self.customer, self.chosen(), kind)


@extend_schema_view(
    get=extend_schema(
        summary="List groups",
        description="Gives plain lists and saved filters, each with its present `size`.",
    ),
    post=extend_schema(
        summary="Add a group",
        description=(
            "Without `filter` it is an empty list, to which you add contacts. With one, its members are whoever "
            "matches when the group is used. A name in use is refused as `duplicate_group`."
        ),
    ),
)
class GroupsView(ListApiView):
    model = Group
    scope = Permission.CONTACTS
    serializer_class = serializers.GroupSerializer


@extend_schema_view(
    get=extend_schema(
        summary="Get a group",
        description="Gives its name, filter and size. For its members, use `GET /contacts?group=NAME`.",
    ),
    patch=extend_schema(
        summary="Rename a group, or change its filter",
        description="A new `filter` replaces the old one whole. A plain list cannot become a filter.",
    ),
    delete=extend_schema(
        summary="Delete a group",
        description=(
            "Its contacts stay in the address book. A group on which a saved filter rests is refused as `group_in_use`."
        ),
    ),
)
class GroupView(ObjectApiView):
    model = Group
    scope = Permission.CONTACTS
    serializer_class = serializers.GroupSerializer

    def perform_destroy(self, instance: Group) -> None:
        rules.remove_group(instance)


@extend_schema_view(
    get=extend_schema(
        summary="List custom fields",
        description="A field's `key` names it in a contact's `fields`, in filters, and in texts as `{{key}}`.",
    ),
    post=extend_schema(
        summary="Add a custom field",
        description="Every contact can then have a value of this `type`. Without a `key`, one is made from the label.",
    ),
)
class FieldsView(ListApiView):
    model = Field
    scope = Permission.CONTACTS
    serializer_class = serializers.FieldSerializer


@extend_schema_view(
    delete=extend_schema(
        summary="Delete a custom field",
        description=(
            "Every contact's value of it is deleted too. A field that a saved filter uses is refused as `field_in_use`."
        ),
    )
)
class FieldView(OwnedApiView, generics.DestroyAPIView):
    model = Field
    scope = Permission.CONTACTS
    serializer_class = serializers.FieldSerializer

    def perform_destroy(self, instance: Field) -> None:
        remove_field(instance)


urlpatterns = [
    path("contacts", ContactsView.as_view(), name="api-contacts"),
    path("contacts/bulk", BulkView.as_view(), name="api-contacts-bulk"),
    path("contacts/export", ExportView.as_view(), name="api-contacts-export"),
    path("contacts/<int:id>", ContactView.as_view(), name="api-contact"),
    path("groups", GroupsView.as_view(), name="api-groups"),
    path("groups/<int:id>", GroupView.as_view(), name="api-group"),
    path("contact-fields", FieldsView.as_view(), name="api-fields"),
    path("contact-fields/<int:id>", FieldView.as_view(), name="api-field"),
]
