"""How the REST API knows the customer, the scope and the rate of a request."""

from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions, generics, permissions, throttling
from rest_framework.request import Request

from accounts import tokens
from accounts.models import ApiToken, Customer
from accounts.roles import Permission
from panel.broker import seconds_until_allowed
from panel.errors import Refusal


class TokenAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[AnonymousUser, ApiToken]:
        scheme, _space, secret = request.headers.get("Authorization", "").strip().partition(" ")
        if scheme.lower() != "bearer" or not secret:
            raise Refusal("not_authenticated", _("Send the header Authorization: Bearer TOKEN."), status=401)
        return AnonymousUser(), tokens.authenticate(secret.strip(), request._request)


class TokenScheme(OpenApiAuthenticationExtension):
    target_class = TokenAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class HasScope(permissions.BasePermission):
    def has_permission(self, request: Request, view: Any) -> bool:
        scope = view.scope_for(request.method)
        if scope not in view.token.scopes:
            message = _("This token lacks the scope “%(scope)s”.") % {"scope": scope}
            raise Refusal("scope_missing", message, status=403)
        return True


class CustomerThrottle(throttling.BaseThrottle):
    def allow_request(self, request: Request, view: Any) -> bool:
        self.seconds = seconds_until_allowed(f"api:{view.customer.id}", settings.CONFIG.api_rate)
        return not self.seconds

    def wait(self) -> int:
        return self.seconds


class CustomerApiView(generics.GenericAPIView):
    """A route for a token's customer. It answers only the methods that `scopes` names."""

    scopes: dict[str, Permission]
    permission_classes = [HasScope]
    throttle_classes = [CustomerThrottle]
    authentication_classes = [TokenAuthentication]

    @property
    def allowed_methods(self) -> list[str]:
        return list(self.scopes)

    def scope_for(self, method: str) -> Permission:
        if method not in self.scopes:
            raise exceptions.MethodNotAllowed(method)
        return self.scopes[method]

    @property
    def token(self) -> ApiToken:
        assert isinstance(self.request.auth, ApiToken)
        return self.request.auth

    @property
    def customer(self) -> Customer:
        return self.token.customer
