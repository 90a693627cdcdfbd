from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import audit
from accounts.api import CustomerApiView
from accounts.roles import Permission
from messaging.privacy import export, people
from panel.api.fields import StrictSerializer


class PersonSerializer(StrictSerializer):
    address = serializers.CharField(max_length=254, help_text="A phone number or an email address.")


class ErasureSerializer(PersonSerializer):
    opt_out = serializers.BooleanField(
        default=False, help_text="Also opt them out. An opt-out that exists stays anyway."
    )


class PrivacyRoute(CustomerApiView):
    scopes = {"POST": Permission.MANAGE}
    further_scopes: tuple[Permission, ...] = (Permission.READ, Permission.CONTACTS)


class FindView(PrivacyRoute):
    @extend_schema(
        summary="Find all that is held on one person",
        description=(
            "Use it to answer a request for access under the GDPR. It is a POST so that the address stays out of "
            "URLs, and it is recorded in the audit log."
        ),
        request=PersonSerializer,
        responses=OpenApiTypes.OBJECT,
    )
    def post(self, request: Request) -> Response:
        person = people.Person(self.customer, self.valid(PersonSerializer)["address"])
        audit.record(request, audit.Action.EXPORTED, "person", customer=self.customer)
        return Response(person.details())


class EraseView(PrivacyRoute):
    @extend_schema(
        summary="Erase one person",
        description=(
            "Deletes their contact and conversation, cancels their waiting messages, and removes their address from "
            "the history. Costs and any opt-out stay. The answer counts what there was. This cannot be undone."
        ),
        request=ErasureSerializer,
        responses=OpenApiTypes.OBJECT,
    )
    def post(self, request: Request) -> Response:
        given = self.valid(ErasureSerializer)
        return Response(people.erase(request, people.Person(self.customer, given["address"]), given["opt_out"]))


class ExportView(PrivacyRoute):
    scopes = {"GET": Permission.MANAGE}
    further_scopes = (*PrivacyRoute.further_scopes, Permission.BILLING)

    @extend_schema(
        summary="Download all of your data",
        description=(
            "Gives a ZIP with a file of JSON lines for each table, your invoices and your uploaded files. It holds "
            "no password, token or signing key."
        ),
        responses={(200, "application/zip"): OpenApiTypes.BINARY},
    )
    def get(self, request: Request) -> HttpResponseBase:
        return export.download(request, self.customer)


urlpatterns = [
    path("people/find", FindView.as_view(), name="api-find-person"),
    path("people/erase", EraseView.as_view(), name="api-erase-person"),
    path("export", ExportView.as_view(), name="api-export"),
]
