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
    get=extend_schema(summary="List contacts", parameters=[serializers.ContactFilterSerializer]),
    post=extend_schema(summary="Add a contact"),
)
class ContactsView(ContactRoute, ListApiView):
    def filter_queryset(self, queryset: QuerySet[Any, Any]) -> QuerySet[Any, Any]:
        return queryset & self.chosen()


class ContactView(ContactRoute, ObjectApiView):
    def perform_destroy(self, instance: Contact) -> None:
        rules.apply_to_many(
            self.customer, Contact.objects.of(self.customer).filter(id=instance.id), rules.BulkAction.DELETE
        )


class BulkView(ContactRoute):
    @extend_schema(
        summary="Change many contacts", request=serializers.BulkSerializer, responses=serializers.ChangedSerializer
    )
    def post(self, request: Request) -> Response:
        given = self.valid(serializers.BulkSerializer)
        group = rules.group_named(self.customer, given["group"]) if "group" in given else None
        contacts = Contact.objects.of(self.customer).filter(id__in=given["ids"])
        return Response({"changed": rules.apply_to_many(self.customer, contacts, given["action"], group)})


class ExportView(ContactRoute):
    @extend_schema(
        summary="Download contacts",
        parameters=[serializers.ContactFilterSerializer, FormatSerializer],
        responses=FILE_RESPONSE,
    )
    def get(self, request: Request) -> HttpResponseBase:
        kind = self.valid(FormatSerializer, request.query_params)["format"]
        return export_contacts(request, self.customer, self.chosen(), kind)


class GroupsView(ListApiView):
    model = Group
    scope = Permission.CONTACTS
    serializer_class = serializers.GroupSerializer


class GroupView(ObjectApiView):
    model = Group
    scope = Permission.CONTACTS
    serializer_class = serializers.GroupSerializer

    def perform_destroy(self, instance: Group) -> None:
        rules.remove_group(instance)


class FieldsView(ListApiView):
    model = Field
    scope = Permission.CONTACTS
    serializer_class = serializers.FieldSerializer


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
