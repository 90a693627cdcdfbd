"""What staff and customers do in the tests of contracts."""

import io
import re

from django.test import Client
from django.urls import reverse
from pypdf import PdfReader

from accounts.models import User
from billing.contracts import joining
from billing.contracts.models import Contract
from tests.billing.contracts.test_whole_lives import FORM
from tests.browsing import form_with
from tests.cast import browser_of, mails, pdf


def page_of(row, action="change"):
    return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_{action}", args=[row.pk])


def edit(staff, row, **changes):
    """Save a record's page in admin, with these changes."""
    return form_with(staff.get(page_of(row)), "_save").send(follow=True, **changes).text


def edit_row(staff, parent, row, **changes):
    """Edit a term or a price on its offer's, plan's or contract's page. With a model in place of a row, add one."""
    page = staff.get(page_of(parent))
    model = row if isinstance(row, type) else type(row)
    rows = next(each.formset for each in page.context["inline_admin_formsets"] if each.formset.model is model)
    stored = [form.instance for form in rows.forms]
    index = len(stored) if row is model else stored.index(row)
    posted = {f"{rows.prefix}-{index}-{name}": value for name, value in changes.items()}
    posted[f"{rows.prefix}-TOTAL_FORMS"] = max(len(stored), index + 1)
    return form_with(page, "_save").send(follow=True, **posted).text


def delete(staff, row):
    return staff.post(page_of(row, "delete"), {"post": "yes"}, follow=True).text


def delete_in_bulk(staff, row):
    url = reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_changelist")
    return staff.post(url, {"action": "delete_selected", "_selected_action": row.pk, "post": "yes"}, follow=True).text


def take_step(staff, contract, name, **form):
    answer = staff.post(f"/admin/contracts/contract/{contract.id}/steps/{name}/", form, follow=True)
    contract.refresh_from_db()
    return answer.text


def ordered(plan="abonament-2000", signed=False, **fields):
    """Register a company, in Polish. Return its contract and its owner's browser."""
    Client().post(f"/register/{plan}/", FORM | {"uploads": pdf()} | fields)
    contract = Contract.unscoped.latest("id")
    if signed:
        joining.sign(contract)
    return contract, browser_of(User.objects.get(memberships__customer=contract.customer))


def paper(browser, url="/contract/pdf/"):
    pages = PdfReader(io.BytesIO(browser.get(url).getvalue())).pages
    return re.sub(r"\s+", " ", " ".join(page.extract_text() for page in pages))


def last_mail(to):
    mail = mails(to)[-1]
    return f"{mail['Subject']}\n{mail.get_content()}".replace("\xa0", " ")
