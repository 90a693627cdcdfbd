"""The contract and the customer's statements, as PDFs to sign."""

import io
from datetime import date
from typing import Any

from django.http import FileResponse
from django.utils import timezone, translation
from django.utils.formats import date_format
from django.utils.text import slugify
from django.utils.translation import gettext as _

from accounts.branding import logo_as_svg
from accounts.models import Operator
from billing.contracts.catalogue import included_in
from billing.contracts.clauses import clauses
from billing.contracts.models import Contract
from billing.offers.models import Offer
from billing.offers.price_list import price_rows
from panel import money, typesetting


def legal_texts(offer: Offer, day: date) -> list[tuple[str, list[str]]]:
    """Return the operator's own terms of service and licence on a day, each as a title and paragraphs.

    Each comes from the latest version that has it.
    """
    editions = offer.versions.filter(starts_on__lte=day)
    sections = []
    for field, title in (("text", _("Terms of service")), ("licence", _("Software licence"))):
        if text := editions.exclude(**{field: ""}).values_list(field, flat=True).last():
            sections.append((title, [line for line in text.splitlines() if line.strip()]))
    return sections


def contract_pdf(contract: Contract) -> FileResponse:
    """Answer with the contract as a PDF, with the plan, prices and terms of the day on which it was ordered."""
    day = timezone.localdate(contract.created_at)
    plan = contract.plan_on(day)
    tariff = contract.tariff(day)
    with translation.override(contract.customer.language):
        prices = [
            f"{row.destination}: " + ", ".join(f"{label} {money.display(amount)}" for label, amount in row.priced())
            for row in price_rows(tariff)
        ]
        prices += [f"{product}: {money.display(price)}" for product, price in included_in(contract, day).items()]
        sections = [
            (_("Net price of a part or unit"), prices),
            *clauses(tariff.terms, plan.offer),
            *legal_texts(plan.offer, day),
        ]
        facts = [(_("Plan"), str(plan)), (_("Ordered"), date_format(day, "SHORT_DATE_FORMAT"))]
        return _download(
            contract, _("Contract for messaging services"), facts, sections, [_("Operator"), _("Customer")]
        )


def statement_pdf(contract: Contract, words: object) -> FileResponse:
    """Answer with a PDF of a statement in these words, for the customer to sign."""
    with translation.override(contract.customer.language):
        return _download(
            contract,
            _("Statement on the contract"),
            [(_("Plan"), str(contract.plan))],
            [("", [str(words)])],
            [_("Customer")],
        )


def _download(
    contract: Contract, title: str, facts: list[Any], sections: list[Any], signers: list[str]
) -> FileResponse:
    operator = Operator.get()
    customer = contract.customer
    data = {
        "logo": logo_as_svg(),
        "language": customer.language,
        "title": title,
        "number": contract.number,
        "facts": facts,
        "parties": [
            [_("Operator"), operator.name, operator.address, f"NIP {operator.nip}"],
            [
                _("Customer"),
                customer.name,
                customer.address,
                f"NIP {customer.nip}",
                customer.regon and f"REGON {customer.regon}",
            ],
        ],
        "sections": sections,
        "signers": [f"{signer}: " + _("date and signature") for signer in signers],
    }
    return FileResponse(
        io.BytesIO(typesetting.render("paper", data)),
        as_attachment=True,
        filename=f"{slugify(title)}-{contract.id}.pdf",
    )
