from django.http import HttpResponseBase
from django.urls import path
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import audit, tokens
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
    """It also needs the scopes `read` and `contacts`."""

    scopes = {"POST": Permission.MANAGE}
    further_scopes: tuple[Permission, ...] = (Permission.READ, Permission.CONTACTS)

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        for scope in self.further_scopes:
            tokens.check_use(self.token, scope, harmless=True)


class FindView(PrivacyRoute):
    @extend_schema(summary="All that is held on one person", request=PersonSerializer, responses=OpenApiTypes.OBJECT)
    def post(self, request: Request) -> Response:
        person = people.Person(self.customer, self.valid(PersonSerializer)["address"])
        audit.record(request, audit.Action.EXPORTED, "person", customer=self.customer)
        return Response(person.details())


class EraseView(PrivacyRoute):
    @extend_schema(
        summary="Erase one person, and count what there was", request=ErasureSerializer, responses=OpenApiTypes.OBJECT
    )
    def post(self, request: Request) -> Response:
        given = self.valid(ErasureSerializer)
        return Response(people.erase(request, people.Person(self.customer, given["address"]), given["opt_out"]))


class ExportView(PrivacyRoute):
    """It needs the scopes `read`, `contacts` and `billing` too."""

    scopes = {"GET": Permission.MANAGE}
    further_scopes = (*PrivacyRoute.further_scopes, Permission.BILLING)

    @extend_schema(summary="Download all data", responses={(200, "application/zip"): OpenApiTypes.BINARY})
    def get(self, request: Request) -> HttpResponseBase:
        return export.download(request, self.customer)


urlpatterns = [
    path("people/find", FindView.as_view(), name="api-find-person"),
    path("people/erase", EraseView.as_view(), name="api-erase-person"),
    path("export", ExportView.as_view(), name="api-export"),
]
