"""The links in an invoice's QR codes."""

import base64
import hashlib

from ksef_client import KsefClientOptions
from ksef_client.services.verification_link import VerificationLinkService

from billing.invoices.models import Document
from panel.config import Ksef


def hash_of(xml: bytes) -> str:
    """Return the SHA-256 of an invoice's XML in Base64, by which KSeF knows it."""
    return base64.b64encode(hashlib.sha256(xml).digest()).decode()


def to_invoice(ksef: Ksef, document: Document, xml: bytes) -> str:
    """Build the link with which anyone can check an invoice in KSeF."""
    return _service(ksef).build_invoice_verification_url(document.seller["nip"], document.issued_on, hash_of(xml))


def to_issuer(ksef: Ksef, document: Document, xml: bytes) -> str:
    """Build the signed link that shows who issued an invoice which KSeF does not have yet."""
    assert ksef.offline is not None
    return _service(ksef).build_certificate_verification_url(
        seller_nip=document.seller["nip"],
        context_identifier_type="Nip",
        context_identifier_value=document.seller["nip"],
        certificate_serial=ksef.offline.serial,
        invoice_hash=hash_of(xml),
        private_key_pem=ksef.offline.key,
    )


def _service(ksef: Ksef) -> VerificationLinkService:
    return VerificationLinkService(KsefClientOptions(ksef.url, ksef.qr_url))
