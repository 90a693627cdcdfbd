"""One login to KSeF, through ksef-client."""

import contextlib
from typing import Any

from django.utils.functional import cached_property
from ksef_client import KsefClient, KsefClientOptions
from ksef_client.models import FormCode
from ksef_client.services.workflows import AuthCoordinator, OnlineSessionWorkflow
from ksef_client.services.xades import XadesKeyPair

from panel.config import Ksef

POLL_SECONDS = 1.0


class Conversation:
    """The calls to KSeF that filing needs. It opens a session only once there is something to hand over."""

    def __init__(self, ksef: Ksef, nip: str) -> None:
        self._ksef = ksef
        self._nip = nip
        self._client = KsefClient(KsefClientOptions(ksef.url, ksef.qr_url))
        self._session: Any = None

    def close(self) -> None:
        """End the session, if one was opened, and close the connection."""
        with contextlib.closing(self._client), contextlib.suppress(Exception):  # A session also ends by itself.
            if self._session:
                self._session.close()

    def hand_over(self, xml: bytes, offline: bool) -> tuple[str, str]:
        """Send an invoice's XML. Return the session's reference and the invoice's, by which to ask about it."""
        self._session = self._session or OnlineSessionWorkflow(self._client.sessions).open_session(
            form_code=FormCode(system_code="FA (3)", schema_version="1-0E", value="FA"),
            access_token=self._token,
            **self._key("SymmetricKeyEncryption"),
        )
        return self._session.reference_number, self._session.send_invoice(xml, offline_mode=offline).reference_number

    def state_of(self, session: str, reference: str) -> Any:
        """Ask what has become of an invoice that was handed over."""
        return self._client.sessions.get_session_invoice_status(session, reference, access_token=self._token)

    def receipt_of(self, session: str, number: str) -> bytes:
        """Download the UPO, the official receipt, of the invoice with this KSeF number."""
        return self._client.sessions.get_session_invoice_upo_by_ksef(session, number, access_token=self._token)

    @cached_property
    def _token(self) -> str:
        """The access token. Its first use logs in, with the KSeF token if there is one, or else the certificate."""
        ksef = self._ksef
        login = AuthCoordinator(self._client.auth)
        context: dict[str, Any] = {
            "context_identifier_type": "nip",
            "context_identifier_value": self._nip,
            "poll_interval_seconds": POLL_SECONDS,
        }
        if ksef.token:
            return login.authenticate_with_ksef_token(
                token=ksef.token, **self._key("KsefTokenEncryption"), **context
            ).access_token
        keys = XadesKeyPair.from_pem_files(
            certificate_path=ksef.certificate, private_key_path=ksef.key, private_key_password=ksef.password or None
        )
        return login.authenticate_with_xades_key_pair(
            key_pair=keys, subject_identifier_type="certificateSubject", **context
        ).access_token

    def _key(self, usage: str) -> dict[str, Any]:
        key = self._client.security.get_public_key_certificate(usage)
        return {"public_certificate": key.certificate, "public_key_id": key.public_key_id}
