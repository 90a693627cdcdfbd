"""The contract and the customer's statements, as PDFs to sign."""

import io
from typing import Any

from django.http import FileResponse
from django.utils import translation
from django.utils.text import slugify
from django.utils.translation import gettext as _

from accounts.branding import logo_as_svg
from accounts.models import Operator
from billing.contracts import copies
from billing.contracts.models import Contract, ContractCopy
from panel import typesetting


def contract_pdf(contract: Contract, copy: ContractCopy | None = None) -> FileResponse:
    """Answer with the contract as a PDF, made from its current copy or else from the one that is given."""
    copy = copies.complete(copy) if copy else copies.current(contract)
    with translation.override(copy.language):
        parties = _parties(copy.operator, copy.party)
        title = _("Contract for messaging services")
        return _download(contract, title, parties, copy.wording, [_("Operator"), _("Customer")])


def statement_pdf(contract: Contract, words: object) -> FileResponse:
    """Answer with a PDF of a statement in these words, for the customer to sign."""
    with translation.override(contract.customer.language):
        parties = _parties(copies.details_of(Operator.get()), copies.details_of(contract.customer))
        wording = {"facts": [(_("Plan"), str(contract.plan))], "sections": [("", [str(words)])]}
        return _download(contract, _("Statement on the contract"), parties, wording, [_("Customer")])


def _parties(operator: dict[str, str], customer: dict[str, str]) -> list[list[str]]:
    return [
        [role, party["name"], party["address"], f"NIP {party['nip']}", party["regon"] and f"REGON {party['regon']}"]
        for role, party in ((_("Operator"), operator), (_("Customer"), customer))
    ]


def _download(contract: Contract, title: str, parties: list[Any], wording: Any, signers: list[str]) -> FileResponse:
    data = {
        "logo": logo_as_svg(),
        "language": translation.get_language(),
        "title": title,
        "number": contract.number,
        "parties": parties,
        "signers": [f"{signer}: " + _("date and signature") for signer in signers],
        **wording,
    }
    return FileResponse(
        io.BytesIO(typesetting.render("paper", data)),
        as_attachment=True,
        filename=f"{slugify(title)}-{contract.id}.pdf",
    )
