"""Staff's pages for links and routes."""

import ssl
import uuid
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action, display
from unfold.widgets import UnfoldAdminPasswordWidget

from accounts.admin_base import AuditedAdmin
from billing.offers.admin import networks_field
from billing.offers.directions import Network
from messaging.carriers.models import Link, Route, validate_ascii
from messaging.carriers.probing import probe
from messaging.carriers.smpp.client import tls_context
from messaging.text import names, phones
from panel.admin_parts import ActionForm
from panel.errors import as_validation_error
from panel.redaction import without_credentials

_STATE_COLOURS = {"up": "success", "down": "danger", "idle": "warning", "off": "default"}


class LinkForm(forms.ModelForm):
    """Edits a link. Its password can be replaced, but is never shown."""

    password = forms.CharField(
        label=_("Password or token"),
        required=False,
        strip=False,
        max_length=200,
        validators=[validate_ascii],
        help_text=_("Stored encrypted. Leave empty to keep the present one."),
        widget=UnfoldAdminPasswordWidget({"autocomplete": "new-password"}),
    )

    def clean_trusted_certificate(self) -> str:
        try:
            tls_context(self.cleaned_data["trusted_certificate"])
        except (ssl.SSLError, ValueError, TypeError):
            raise forms.ValidationError(_("This is not a certificate in PEM form.")) from None
        return self.cleaned_data["trusted_certificate"]


class ProbeForm(ActionForm):
    """Asks where the test message of a link should go."""

    phone = forms.CharField(
        label=_("Your phone"), required=False, help_text=_("Leave empty to test only the connection.")
    )
    sender = forms.CharField(label=_("Sender"), required=False)

    def clean_phone(self) -> str:
        try:
            return self.cleaned_data["phone"] and phones.parse(self.cleaned_data["phone"]).e164
        except phones.BadNumber as error:
            raise forms.ValidationError(error.reason.label) from None

    def clean_sender(self) -> str:
        with as_validation_error():
            return self.cleaned_data["sender"] and names.clean_sender(self.cleaned_data["sender"])


@admin.register(Link)
class LinkAdmin(AuditedAdmin):
    """Lets staff set up links, see the state of their binds, and test them."""

    form = LinkForm
    list_display = ["name", "state", "connections", "protocol", "origin"]
    readonly_fields = ["origin", "connections", "callback", "shown_url"]
    actions = ["renew_callback"]
    actions_detail = ["test"]
    fieldsets = [
        (None, {"fields": ["name", "origin", "connections", "is_enabled", "protocol", "system_id", "password"]}),
        ("SMPP", {"fields": ["host", "port", "system_type", "tls", "trusted_certificate"]}),
        ("HTTP (MM7, SMSAPI)", {"fields": ["url", "sender", "vasp_id", "vas_id", "callback"]}),
        (_("Limits"), {"fields": ["binds", "separate_binds", "window", "rate", "patience"]}),
        (_("Receipts and failures"), {"fields": ["receipts", "receipt_ids", "in_doubt"]}),
    ]

    def get_fieldsets(self, request: HttpRequest, obj: Link | None = None) -> Any:
        """Hide the link's secrets from staff who may only view it.

        Only staff who may change a link see what would let them pose as its carrier, or as us.
        """
        fieldsets = super().get_fieldsets(request, obj)
        if self.has_change_permission(request, obj):
            return fieldsets
        replaced = {"callback": None, "password": None, "url": "shown_url"} if obj else {"callback": None}
        return [
            (title, {"fields": [shown for name in options["fields"] if (shown := replaced.get(name, name))]})
            for title, options in fieldsets
        ]

    def save_model(self, request: HttpRequest, obj: Link, form: Any, change: bool) -> None:
        if form.cleaned_data["password"]:
            obj.password = form.cleaned_data["password"]
        super().save_model(request, obj, form, change)

    def has_delete_permission(self, request: HttpRequest, obj: Link | None = None) -> bool:
        return super().has_delete_permission(request, obj) and (obj is None or obj.origin == Link.Origin.STAFF)

    @action(description=_("Test the link"), permissions=["change"])
    def test(self, request: HttpRequest, object_id: str) -> HttpResponse:
        def try_it(link: Link, phone: str, sender: str) -> Link:
            probe(link, phone if link.origin in (Link.Origin.STAFF, Link.Origin.SETTING) else "", sender)
            messages.success(request, _("The link works."))
            return link

        return self.ask_about(request, object_id, _("Test the link"), ProbeForm, try_it)

    @admin.display(description=_("Address for reports and inbound messages"))
    def callback(self, link: Link) -> str:
        return link.callback_url if link.pk and link.protocol != Link.Protocol.SMPP else "–"

    @admin.display(description=Link._meta.get_field("url").verbose_name)
    def shown_url(self, link: Link) -> str:
        return without_credentials(link.url) or "–"

    @admin.action(description=_("Make a new secret address for reports"), permissions=["change"])
    def renew_callback(self, request: HttpRequest, links: QuerySet[Link]) -> None:
        self.apply(
            request,
            links,
            lambda link: links.filter(id=link.id).update(callback_salt=uuid.uuid4()),
            str(_("Addresses changed")),
        )

    @display(description=_("State"), label=_STATE_COLOURS)
    def state(self, link: Link) -> tuple[str, object]:
        leased = link.slots.filter(leased_until__gt=timezone.now())
        if not link.is_enabled:
            return "off", _("Switched off")
        if leased.filter(is_up=True).exists():
            return "up", _("Connected")
        return ("down", _("Not connected")) if leased.exists() else ("idle", _("No worker"))

    @admin.display(description=_("Binds"))
    def connections(self, link: Link) -> str:
        lines = []
        for bind in link.slots.filter(leased_until__gt=timezone.now()).order_by("slot") if link.pk else ():
            state = str(_("Connected")) if bind.is_up else bind.error or str(_("Connecting"))
            if bind.last_up_at and not bind.is_up:
                last = date_format(timezone.localtime(bind.last_up_at), "SHORT_DATETIME_FORMAT")
                state += " " + _("(last connected: %(time)s)") % {"time": last}
            lines.append((bind.worker, state))
        return format_html_join("", "<div>{}: {}</div>", lines) or "–"


class RouteForm(forms.ModelForm):
    """Edits a route, with a choice of networks."""

    networks = networks_field()


@admin.register(Route)
class RouteAdmin(AuditedAdmin):
    """Lets staff decide which link takes which messages."""

    form = RouteForm
    list_display = ["link", "order", "type", "countries", "network_names", "express_only", "is_enabled"]

    @admin.display(description=_("Polish mobile networks"))
    def network_names(self, route: Route) -> str:
        return ", ".join(str(Network(network).label) for network in route.networks) or "–"
