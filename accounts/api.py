"""How the REST API knows the customer, the scope and the rate of a request."""

from typing import Any

from django.contrib.auth.models import AnonymousUser
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.utils import OpenApiParameter
from rest_framework import authentication, exceptions, generics, mixins, permissions, throttling
from rest_framework.request import Request
from rest_framework.response import Response

from accounts import tokens
from accounts.audit import client_address
from accounts.models import ApiToken, Customer
from accounts.roles import Permission
from accounts.tenancy import CustomerOwned
from panel.errors import Refusal

MAX_KEY_LENGTH = 255
IDEMPOTENCY_KEY = OpenApiParameter(
    "Idempotency-Key",
    location=OpenApiParameter.HEADER,
    description="Makes a retry safe: the same key and body return the first result. Up to 255 characters.",
)


class TokenAuthentication(authentication.BaseAuthentication):
    """Finds the API token that the header `Authorization: Bearer` carries. The request has no user."""

    def authenticate(self, request: Request) -> tuple[AnonymousUser, ApiToken]:
        scheme, _space, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise Refusal("not_authenticated", _("Send the header Authorization: Bearer TOKEN."), status=401)
        return AnonymousUser(), tokens.authenticate(secret.strip(), client_address(request._request))


class TokenScheme(OpenApiAuthenticationExtension):
    """Describes that header in the OpenAPI file."""

    target_class = TokenAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class HasScope(permissions.BasePermission):
    """Refuses a request that its token's scopes, or its test mode, do not allow."""

    def has_permission(self, request: Request, view: Any) -> bool:
        for scope in view.scopes_for(request.method):
            tokens.check_use(view.token, scope, view.takes_test_tokens(request.method))
        return True


class CustomerThrottle(throttling.BaseThrottle):
    """Limits the rate of requests. All of a customer's tokens share one limit."""

    def allow_request(self, request: Request, view: Any) -> bool:
        self.seconds = tokens.seconds_throttled(view.token)
        return not self.seconds

    def wait(self) -> int:
        return self.seconds


class CustomerApiView(generics.GenericAPIView):
    """A route for a token's customer. It answers only the methods that `scopes` names."""

    scopes: dict[str, Permission]
    further_scopes: tuple[Permission, ...] = ()  # Every method needs these too.
    open_to_tests = False
    permission_classes = [HasScope]
    throttle_classes = [CustomerThrottle]
    authentication_classes = [TokenAuthentication]

    @property
    def allowed_methods(self) -> list[str]:
        return list(self.scopes)

    def scope_for(self, method: str) -> Permission:
        """Return the scope that an HTTP method needs, or raise MethodNotAllowed."""
        if method not in self.scopes:
            raise exceptions.MethodNotAllowed(method)
        return self.scopes[method]

    def scopes_for(self, method: str) -> tuple[Permission, ...]:
        """Return all the scopes that an HTTP method needs. The check and the OpenAPI file both read them here."""
        return (self.scope_for(method), *self.further_scopes)

    def takes_test_tokens(self, method: str) -> bool:
        """Tell whether a token in test mode may use an HTTP method."""
        return method == "GET" or self.open_to_tests

    def valid(self, serializer_class: Any, data: Any = None, **options: Any) -> dict[str, Any]:
        """Validate the request's body, or `data`, with a serializer, and return the values."""
        context = self.get_serializer_context()
        serializer = serializer_class(data=self.request.data if data is None else data, context=context, **options)
        serializer.is_valid(raise_exception=True)
        return serializer.validated_data

    @property
    def idempotency_key(self) -> str:
        """The request's Idempotency-Key, or "" if it has none. A malformed one raises Refusal."""
        key = self.request.headers.get("Idempotency-Key", "")
        if len(key) > MAX_KEY_LENGTH or not key.isprintable():
            message = _("An Idempotency-Key has at most 255 printable characters.")
            raise Refusal("invalid_idempotency_key", message, status=400)
        return key

    @property
    def token(self) -> ApiToken:
        """The token that the request was made with."""
        assert isinstance(self.request.auth, ApiToken)
        return self.request.auth

    @property
    def customer(self) -> Customer:
        """The customer whose token it is."""
        return self.token.customer


class OwnedApiView(CustomerApiView):
    """A route over one of the customer's tables. `scope` guards every method that the view has."""

    model: type[CustomerOwned]
    scope: Permission
    lookup_field = "id"

    @property
    def scopes(self) -> dict[str, Permission]:  # type: ignore[override]
        return {method.upper(): self.scope for method in ("get", "post", "patch", "delete") if hasattr(self, method)}

    def get_queryset(self) -> QuerySet[Any]:
        if getattr(self, "swagger_fake_view", False):  # The OpenAPI file is made without a token.
            return self.model.unscoped.none()
        return self.model.objects.of(self.customer)


class ListApiView(OwnedApiView, generics.ListCreateAPIView):
    def perform_create(self, serializer: Any) -> None:
        serializer.save(customer=self.customer)


class ObjectApiView(OwnedApiView, generics.RetrieveDestroyAPIView, mixins.UpdateModelMixin):
    def patch(self, request: Request, id: int) -> Response:
        return self.partial_update(request)
