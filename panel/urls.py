from allauth.account.decorators import secure_admin_login
from django.contrib import admin
from django.urls import URLPattern, URLResolver, include, path
from drf_spectacular.views import SpectacularJSONAPIView

from panel import views

# Staff log in like everyone else, so that rate limits and two-factor codes apply to them.
admin.site.login = secure_admin_login(admin.site.login)  # type: ignore[method-assign]

api: list[URLPattern | URLResolver] = [
    path("", include("messaging.sends.api")),  # Routes are tried in order, so the busiest come first.
    path("schema", SpectacularJSONAPIView.as_view(), name="api-schema"),
    path("docs", views.api_docs, name="api-docs"),
    path("", include("billing.packages.api")),
    path("", include("billing.contracts.api")),
    path("", include("billing.periods.api")),
    path("", include("billing.invoices.api")),
    path("", include("messaging.schedules.api")),
    path("", include("messaging.reports.api")),
    path("", include("messaging.contacts.api")),
    path("", include("messaging.contacts.imports.api")),
    path("", include("messaging.optouts.api")),
    path("", include("messaging.files.api")),
    path("", include("messaging.inbox.api")),
    path("", include("billing.partners.api")),
    path("", include("accounts.webhooks.api")),
    path("", include("messaging.gateways.api")),
    path("", include("messaging.privacy.api")),
]

urlpatterns = [
    path("api/v1/", include(api)),
    path("", include("messaging.reports.urls")),
    path("", include("messaging.composer.urls")),
    path("", include("messaging.sends.urls")),
    path("", include("messaging.schedules.urls")),
    path("", include("messaging.senders.urls")),
    path("", include("messaging.contacts.urls")),
    path("", include("messaging.contacts.imports.urls")),
    path("", include("messaging.optouts.urls")),
    path("", include("messaging.files.urls")),
    path("", include("messaging.inbox.urls")),
    path("", include("messaging.dispatch.callbacks")),
    path("", include("billing.partners.urls")),
    path("", include("accounts.webhooks.urls")),
    path("", include("messaging.gateways.urls")),
    path("", include("messaging.carriers.simulator.urls")),
    path("", include("billing.packages.urls")),
    path("", include("billing.periods.urls")),
    path("", include("billing.invoices.urls")),
    path("", include("billing.shares.urls")),
    path("", include("billing.contracts.urls")),
    path("", include("billing.claims.urls")),
    path("", include("accounts.urls")),
    path("accounts/", include("allauth.urls")),
    path("favicon.ico", views.favicon, name="favicon"),
    path("", include("messaging.privacy.urls")),
    path("", include("messaging.going_live")),
    path("admin/", admin.site.urls),
]

handler400 = views.bad_request
handler403 = views.forbidden
handler404 = views.not_found
handler500 = views.server_error
