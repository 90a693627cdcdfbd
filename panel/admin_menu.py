"""The look and the menu of the staff's admin."""

import functools
from typing import Any

from django.urls import reverse, reverse_lazy
from django.utils.functional import lazy
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

_address_of = functools.cache(reverse)  # Every page of admin shows the whole menu.


def _item(title: Any, icon: str, model: str, route: str = "", right: str = "view") -> dict[str, Any]:
    """An entry for those who have a right to the model. It leads to the model's list, or to another route."""
    app, name = model.split(".")
    route = route or f"admin:{app}_{name}_changelist"
    return {
        "title": capfirst(title),
        "icon": icon,
        "link": lazy(_address_of, str)(route),
        "active": lambda request: request.path.startswith(_address_of(route)),
        "permission": lambda request: request.user.has_perm(f"{app}.{right}_{name}"),
    }


_SECTIONS = [
    (
        _("Customers"),
        [
            _item(_("Customers"), "apartment", "accounts.customer"),
            _item(_("Contracts"), "contract", "contracts.contract"),
            _item(_("Complaints"), "gavel", "claims.complaint"),
            _item(_("Sender names"), "badge", "senders.sender"),
            _item(_("Users"), "person", "accounts.user"),
            _item(_("API tokens"), "key", "accounts.apitoken"),
            _item(_("SMPP and MM7 accounts"), "lan", "gateways.directaccount"),
        ],
    ),
    (
        _("Traffic"),
        [
            _item(_("Sends"), "send", "sends.send"),
            _item(_("Messages"), "sms", "sends.message"),
            _item(_("Opt-outs"), "person_off", "optouts.optout"),
            _item(_("Operator's opt-outs"), "do_not_disturb_on", "optouts.operatoroptout"),
            _item(_("Inbound messages"), "inbox", "inbox.inboundmessage"),
        ],
    ),
    (
        _("Finance"),
        [
            _item(_("Invoices"), "receipt_long", "invoices.document"),
            _item("KSeF", "cloud_upload", "invoices.filing"),
            _item(_("Payments"), "payments", "payments.payment"),
            _item(_("Arrears"), "running_with_errors", "payments.debtor"),
            _item(_("Orders"), "shopping_cart", "packages.order"),
            _item(_("Extra invoice lines"), "playlist_add", "periods.item"),
            _item(_("Network shares"), "pie_chart", "shares.imbalance"),
            _item(_("Refunds"), "undo", "shares.refund"),
            _item(_("Refunds of credit"), "currency_exchange", "invoices.payout"),
            _item(_("Referrals"), "handshake", "partners.referral"),
            _item(_("Balances"), "account_balance_wallet", "ledger.account"),
            _item(_("Ledger"), "menu_book", "ledger.entry"),
        ],
    ),
    (
        _("Price lists"),
        [
            _item(_("Offers"), "sell", "offers.offer"),
            _item(_("Plans"), "list_alt", "offers.plan"),
            _item(_("Packages and extras"), "inventory_2", "packages.product"),
            _item(_("Versions of terms and prices"), "difference", "offers.version"),
            _item(_("Promotions"), "loyalty", "offers.promotion"),
            _item(_("Destinations"), "public", "offers.destination"),
            _item(_("VAT rates"), "percent", "invoices.vatrate"),
        ],
    ),
    (
        _("Carriers"),
        [
            _item(_("Links"), "cable", "carriers.link"),
            _item(_("Routes"), "alt_route", "carriers.route"),
            _item(_("Outages and planned work"), "build", "claims.outage"),
            _item(_("Eco numbers"), "dialpad", "senders.poolnumber"),
            _item(_("Inbound numbers"), "pin", "inbox.servicenumber"),
            _item(_("Ported numbers"), "swap_horiz", "ported.portednumber"),
            _item(_("Simulator"), "smartphone", "simulator.phonemessage"),
        ],
    ),
    (
        _("System"),
        [
            _item(_("Operator"), "settings", "accounts.operator"),
            _item(_("Going live"), "checklist", "accounts.operator", route="going-live", right="change"),
            _item(_("Types of MMS file"), "attach_file", "files.filetype"),
            _item(_("Reserved names"), "block", "senders.reservedname"),
            _item(_("Staff groups"), "group", "auth.group"),
            _item(_("Outgoing mail"), "mail", "outbox.mail"),
            _item(_("Audit log"), "history", "accounts.auditevent"),
        ],
    ),
]

_BLUES = [
    "#eff6ff",
    "#dbeafe",
    "#bfdbfe",
    "#93c5fd",
    "#60a5fa",
    "#3b82f6",
    "#1d5fd1",
    "#1d4ed8",
    "#1e40af",
    "#1e3a8a",
    "#172554",
]

UNFOLD = {
    "SITE_TITLE": "Panel Klienta",
    "SITE_HEADER": "Panel Klienta",
    "SITE_SUBHEADER": _("Administration"),
    "SITE_SYMBOL": "sms",
    "SITE_FAVICONS": [{"rel": "icon", "href": reverse_lazy("favicon")}],
    "SHOW_LANGUAGES": True,
    "COLORS": {"primary": dict(zip(map(str, (50, *range(100, 1000, 100), 950)), _BLUES, strict=True))},
    "SIDEBAR": {"navigation": [{"title": title, "items": items} for title, items in _SECTIONS]},
    "DASHBOARD_CALLBACK": "messaging.reports.attention.admin_dashboard",
    "ACCOUNT": {
        "navigation": [
            {"title": _("Change password"), "link": reverse_lazy("account_change_password")},
            {"title": _("Two-factor codes"), "link": reverse_lazy("mfa_index")},
        ]
    },
}
