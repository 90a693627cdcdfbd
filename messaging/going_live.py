"""The checklist in admin that follows docs/going-live.md, and the page that removes the demo."""

from typing import NamedTuple

from django.conf import settings
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.db.models.functions import Now
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path
from django.utils.translation import gettext as _

from accounts.models import Customer, Operator, User
from billing.invoices.ksef.fa3 import SCHEMA_NIP
from messaging.carriers.models import Link, Route
from messaging.demo.cast import DEMO_OPERATOR, STAFF_EMAIL
from messaging.demo.removal import remove_demo
from messaging.senders.models import PoolNumber
from panel.admin_parts import ActionForm, form_page
from panel.outbox.models import Mail
from panel.pages import bound, reporting


class Step(NamedTuple):
    is_done: object
    title: str
    advice: str
    page: str = ""


def steps() -> list[Step]:
    operator = Operator.get()
    config = settings.CONFIG
    own = "admin:accounts_operator_changelist"
    is_real = all(getattr(operator, name) != DEMO_OPERATOR[name] for name in ("name", "nip", "address"))
    carriers = Link.objects.filter(origin__in=[Link.Origin.STAFF, Link.Origin.SETTING])
    working = Route.objects.filter(
        is_enabled=True, link__in=carriers, link__slots__is_up=True, link__slots__leased_until__gt=Now()
    )
    return [
        Step(
            not Customer.objects.filter(is_demo=True).exists(),
            _("Demo removed"),
            _("Remove the invented customers and all that is theirs."),
            "remove-demo",
        ),
        Step(
            is_real and operator.name and operator.address and SCHEMA_NIP.fullmatch(operator.nip),
            _("Company details"),
            _("Your name, NIP and address go on invoices and contracts."),
            own,
        ),
        Step(
            operator.bank_account not in ("", DEMO_OPERATOR["bank_account"]),
            _("Bank account"),
            _("Customers pay into it."),
            own,
        ),
        Step(
            operator.brand or operator.logo,
            _("Name and logo"),
            _("Customers see them in the panel and on documents."),
            own,
        ),
        Step(
            config.url.startswith("https://") and config.proxies,
            "HTTPS",
            _("Put a proxy in front, and set PANEL_URL and PANEL_PROXIES."),
        ),
        Step(
            config.email_url
            and not config.email_from.endswith("@localhost")
            and not Mail.objects.filter(status="waiting", attempts__gt=0).exists(),
            _("Outgoing mail"),
            _("Set EMAIL_URL and PANEL_EMAIL_FROM. Errors show in the list of outgoing mail."),
            "admin:outbox_mail_changelist",
        ),
        Step(
            working.exists(),
            _("A carrier"),
            _("Add a link, test it, and add a route to it."),
            "admin:carriers_link_changelist",
        ),
        Step(
            PoolNumber.objects.filter(is_invented=False).exists()
            or working.filter(link__protocol=Link.Protocol.SMSAPI).exists(),
            _("Eco numbers"),
            _("Eco messages leave from them, and replies come to them."),
            "admin:senders_poolnumber_changelist",
        ),
        Step(config.ksef, "KSeF", _("Set PANEL_KSEF_URL, and a token or a certificate.")),
        Step(
            operator.staff_need_two_factor and not User.objects.filter(email=STAFF_EMAIL, is_active=True).exists(),
            _("Staff logins"),
            _("Give admin@example.com a real address, and demand two-factor codes."),
            "admin:accounts_user_changelist",
        ),
    ]


def checklist(request: HttpRequest) -> HttpResponse:
    if not request.user.has_perm("accounts.change_operator"):
        raise PermissionDenied
    return render(
        request,
        "admin/going_live.html",
        admin.site.each_context(request) | {"title": _("Going live"), "steps": steps()},
    )


def removal(request: HttpRequest) -> HttpResponse:
    if not request.user.has_perm("accounts.delete_customer"):
        raise PermissionDenied
    form = bound(ActionForm, request)
    title = _("Remove the demo")
    if form.is_valid():
        with reporting(request, _("Done."), form):
            remove_demo(request)
            return redirect("going-live")
    names = "\n".join(Customer.objects.filter(is_demo=True).values_list("name", flat=True))
    intro = _("These customers go for good, with their logins, messages and documents:") + "\n\n" + (names or "–")
    return form_page(admin.site.get_model_admin(Customer), request, title, form, intro)


urlpatterns = [
    path("admin/going-live/", admin.site.admin_view(checklist), name="going-live"),
    path("admin/going-live/demo/", admin.site.admin_view(removal), name="remove-demo"),
]
