from typing import Any

from django.db.models import QuerySet
from django.urls import path
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, serializers

from accounts.api import ListApiView, OwnedApiView
from accounts.roles import Permission
from accounts.webhooks.bodies import describe_event
from accounts.webhooks.models import Topic
from messaging.optouts import rules
from messaging.optouts.models import OptOut
from messaging.preferences.rules import read_phone
from messaging.sends.reading.history import with_phone
from panel.api.fields import StrictSerializer


class OptOutSerializer(StrictSerializer, serializers.ModelSerializer):
    class Meta:
        model = OptOut
        fields = ["id", "phone", "source", "created_at"]
        read_only_fields = ["source", "created_at"]

    def create(self, validated_data: dict[str, Any]) -> OptOut:
        customer = validated_data["customer"]
        phone = read_phone(customer, validated_data["phone"]).e164
        rules.opt_out(customer, [phone], OptOut.Source.API)
        return OptOut.objects.of(customer).get(phone=phone)


class OptOutFilterSerializer(serializers.Serializer):
    phone = serializers.CharField(default="")


@extend_schema_view(
    get=extend_schema(
        summary="List opt-outs",
        description=(
            "Gives those who must not get your messages, and how each got onto the list. `phone` looks for a number."
        ),
        parameters=[OptOutFilterSerializer],
    ),
    post=extend_schema(
        summary="Opt a number out",
        description=(
            "Your sends leave it out from now on, whether or not it is a contact. Repeating the request is no error."
        ),
    ),
)
class OptOutsView(ListApiView):
    model = OptOut
    scope = Permission.CONTACTS
    serializer_class = OptOutSerializer

    def filter_queryset(self, queryset: QuerySet[Any, Any]) -> QuerySet[Any, Any]:
        return with_phone(queryset, self.valid(OptOutFilterSerializer, self.request.query_params)["phone"])


@extend_schema_view(
    delete=extend_schema(
        summary="Remove an opt-out",
        description=(
            "The number can get your messages again, so do this only once the person has consented anew. It is "
            "recorded in the audit log."
        ),
    )
)
class OptOutView(OwnedApiView, generics.DestroyAPIView):
    model = OptOut
    scope = Permission.CONTACTS
    serializer_class = OptOutSerializer

    def perform_destroy(self, instance: OptOut) -> None:
        rules.remove_opt_out(self.request, instance)


class OptOutEventSerializer(serializers.Serializer):
    phone = serializers.CharField(help_text="The number, or the email address.")
    source = serializers.ChoiceField(OptOut.Source.choices)  # type: ignore[assignment]


describe_event(Topic.OPT_OUT, OptOutEventSerializer, "Someone was added to your opt-outs.")

urlpatterns = [
    path("opt-outs", OptOutsView.as_view(), name="api-opt-outs"),
    path("opt-outs/<int:id>", OptOutView.as_view(), name="api-opt-out"),
]
