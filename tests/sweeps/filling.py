"""Right values for any form. If a new form refuses what `by_kind` makes up, give it a line in VALUES."""

import copy
import re
import time

from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import format_hotp_value, hotp_value
from django.core.files.uploadedfile import SimpleUploadedFile

from accounts.models import Customer
from billing.invoices.models import Document, Payout
from billing.invoices.receivables import unpaid_documents
from billing.offers.models import Plan, Version
from tests.billing.test_statements import entry, mt940
from tests.cast import pdf, picture
from tests.sweeps.crawling import code_of, route_of
from tests.sweeps.world import NOW, PASSWORD

TODAY, LATER = NOW[:10], "2027-09-01"
NEW_PASSWORD = "another long password"
PROSE = ("name", "first_name", "description", "summary", "text", "note", "title", "address")

BY_NAME = {
    "nip": "9990000072",
    "regon": "123456785",
    "phone": "500600777",
    "number": "+48100000077",
    "password": PASSWORD,
    "oldpassword": PASSWORD,
    "password1": NEW_PASSWORD,
    "password2": NEW_PASSWORD,
    "slug": "nowy",
    "uploads": pdf(),
    "ends_on": LATER,
    "amount": "10",
}


def _ticking(name):
    """Tick a form's first box of this name."""
    return lambda form: {name: form.element.xpath("//input[@name=$name]/@value", name=name)[:1]}


def _code(form):
    secret = form.browser.session["mfa.totp.secret"]
    return {"code": format_hotp_value(hotp_value(secret, int(time.time()) // 30))}


def _id_of(field, model, **lookup):
    return lambda form: {field: model.objects.get(**lookup).id}


def _unpaid_invoice(form):
    return {"documents": unpaid_documents(Document.unscoped.filter(kind="vat")).latest("id").number}


def _code_of_user(form):
    return {"code": code_of(Authenticator.objects.get(type="totp"), 1)}


_STATEMENT = mt940(entry("55.00", "Wplata")).replace("270601", "270314").encode()
_PICTURE = SimpleUploadedFile("nowy.png", picture(2))
_SMS = {"text": "Nowa treść", "to": "500600777\n500600778", "test_to": "500600779", "new_file": _PICTURE}
VALUES = {
    "account_login": {"login": "staff@example.com"},
    "account_reset_password": {"email": "staff@example.com"},
    "admin:contracts_contract_step signing_corrected": {"day": ""},
    "account_email": {"email": "nowy@example.com"},
    "change-role": {"role": "viewer", "monthly_limit": "7"},
    "composer": _SMS,
    "contacts-bulk": lambda form: _ticking("ids")(form) | {"action": "delete"},
    "edit-schedule": _SMS,
    "edit-send": _SMS,
    "field": {"label": "Miejscowość"},
    "files": {"file": _PICTURE},
    "imports": {"pasted": "Telefon\n500600777"},
    "inbound-numbers": lambda form: {"keyword": "NOWE"} | (_ticking("number")(form) or {}),
    "inbound-rules": {"target": "nowy@example.com"},
    "members": {"email": "nowy@example.com", "role": "viewer"},
    "mfa_activate_totp": _code,
    "mfa_reauthenticate": _code_of_user,
    "opt-outs": {"numbers": "500600777"},
    "preferences": {"hours_from": "09:00"},
    "privacy": {"address": "500600700"},
    "send-again": {"test_to": "500600779", "new_file": _PICTURE},
    "sender-proof": {"justification": "To nasza marka."},
    "simulator": {"source": "500600700", "destination": "+48100000010", "text": "SKLEP Hej"},
    "spread-send": {"spread_minutes": "60"},
    "admin:contracts_contract_add": _id_of("customer", Customer, name="Firma bez umowy"),
    "admin:contracts_contract_step objected": _id_of("version", Version, summary="Ceny"),
    "admin:contracts_contract_step plan_chosen": _id_of("plan", Plan, slug="abonament-80000"),
    "admin:contracts_contract_step terminated": {"ground": "spam"},
    "admin:invoices_vatrate_change": {"percent": "22"},
    "admin:partners_referral_add": _id_of("referred", Customer, name="Firma bez umowy"),
    "admin:accounts_user_add": {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD},
    "admin:auth_user_password_change": {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD},
    "admin:carriers_link_add": {"host": "127.0.0.1", "system_id": "id", "is_enabled": ""},
    "admin:carriers_route_change": {"order": "7"},
    "admin:claims_complaint_extend": {"day": "2027-04-30"},
    "admin:contracts_contract_change": {"monthly_limit": "5000"},
    "admin:files_filetype_add": {"extension": "xyz", "content_type": "text/plain"},
    "admin:files_filetype_change": {"content_type": "text/x-other"},
    "admin:inbox_servicenumber_change": {"number": "+48100000078"},
    "admin:invoices_document_correct": {"quantity_0": "0"},
    "admin:invoices_payout_record": lambda form: {"customer": Payout.unscoped.get().customer_id},
    "admin:invoices_vatrate_add": {"valid_from": LATER},
    "admin:offers_promotion_add": lambda form: {"plan": by_kind(form.element.xpath("//select[@name='plan']")[0])},
    "admin:offers_version_add": {"starts_on": LATER},
    "admin:payments_payment_decide": _unpaid_invoice,
    "admin:payments_payment_enter": _unpaid_invoice,
    "admin:payments_payment_upload": {"file": SimpleUploadedFile("wyciag.sta", _STATEMENT)},
    "admin:ported_portednumber_upload": {"file": SimpleUploadedFile("numery.csv", b"500600777;Play")},
    "admin:senders_sender_change": {"staff_note": "Sprawdzamy."},
}


def values_for(form):
    """What to type into a form, so that it is accepted and changes something."""
    if form.element.method == "GET":
        return {}
    shown, values = form.values, {}
    for control in form.controls:
        name = control.get("name")
        if control.get("required") is not None and not any(shown.get(name, [])) and name not in values:
            values[name] = BY_NAME.get(name) or by_kind(control)
    if "_shown" in shown and (name := next((name for name in PROSE if name in shown), None)):
        values[name] = f"{shown[name][0]} 2".strip()
    given = VALUES.get(route_of(form.url), {})
    return copy_of(values | (given(form) if callable(given) else given))


def by_kind(control):
    kind = control.get("type") or control.tag
    if kind == "select":
        return next(filter(None, control.xpath(".//option/@value")), "1")
    if kind in ("checkbox", "radio"):
        return control.get("value", "on")
    if kind == "date" or "vDateField" in control.get("class", ""):
        return TODAY
    if kind == "number":
        return control.get("min") or "1"
    return {"email": "ktos@example.com", "url": "https://nowy.invalid/"}.get(kind, "Nowe")


def copy_of(values):
    return copy.deepcopy(values)  # A file can be read only once.


def figure_in(control, value):
    """Tell whether a control takes a "day" or a "number", by its looks or by the right value for it."""
    kind, text = control.get("type"), str(value[0] if isinstance(value, list) else value)
    if kind in ("date", "datetime-local") or "vDateField" in control.get("class", ""):
        return "day"
    if kind == "number" or control.get("inputmode") or (kind == "text" and re.fullmatch(r"[\d.,-]{1,8}", text)):
        return "number"
    return None
