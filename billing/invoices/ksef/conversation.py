"""One login to KSeF, through ksef-client."""

import contextlib
from collections.abc import Iterator
from typing import Any

from django.utils.functional import cached_property
from ksef_client import KsefClient, KsefClientOptions
from ksef_client.exceptions import KsefHttpError
from ksef_client.models import FormCode
from ksef_client.services.workflows import AuthCoordinator, BatchSessionWorkflow, OnlineSessionWorkflow
from ksef_client.services.xades import XadesKeyPair
from ksef_client.utils.zip_utils import build_zip

from billing.invoices.ksef import pacing
from panel.config import Ksef

POLL_SECONDS = 1.0
PAGE_SIZE = 1000
_FA3 = FormCode(system_code="FA (3)", schema_version="1-0E", value="FA")
# What the client raises when KSeF's storage fails, or when it does not trust the address that it was given.
_STORAGE_ERRORS = (KsefHttpError, ValueError)


class UploadFailed(Exception):
    """KSeF opened a batch, but its files did not reach the storage, which is another host."""


@contextlib.contextmanager
def _within(limit: pacing.Limit) -> Iterator[None]:
    """Make one call if its limit allows, or raise LimitReached. Start the pause that a refusal asks for."""
    if pacing.paused_until():
        raise pacing.LimitReached
    limit.take()
    try:
        yield
    except KsefHttpError as error:
        if error.status_code == 429 or error.retry_after_raw:
            pacing.pause(error.retry_after_raw)  # The client cuts `retry_after` to five minutes.
        raise


class Conversation:
    """The calls to KSeF that filing needs. It opens a session only once there is something to hand over."""

    def __init__(self, ksef: Ksef, nip: str) -> None:
        self._ksef = ksef
        self._nip = nip
        self._client = KsefClient(KsefClientOptions(ksef.url, ksef.qr_url))
        self._session: Any = None
        self._storage_works = True

    def close(self) -> None:
        """End the session, if one was opened, and close the connection."""
        with contextlib.closing(self._client), contextlib.suppress(Exception):  # A session also ends by itself.
            if self._session:
                with _within(pacing.CLOSE_SESSION):
                    self._session.close()

    def hand_over(self, xml: bytes, offline: bool) -> tuple[str, str]:
        """Send an invoice's XML. Return the session's reference and the invoice's, by which to ask about it."""
        if self._session is None:
            with _within(pacing.OPEN_SESSION):
                self._session = OnlineSessionWorkflow(self._client.sessions).open_session(
                    form_code=_FA3, access_token=self._token, **self._key("SymmetricKeyEncryption")
                )
        with _within(pacing.SEND_INVOICE):
            sent = self._session.send_invoice(xml, offline_mode=offline)
        return self._session.reference_number, sent.reference_number

    def state_of(self, session: str, reference: str) -> Any:
        """Ask what has become of an invoice that was handed over."""
        with _within(pacing.INVOICE_STATE):
            return self._client.sessions.get_session_invoice_status(session, reference, access_token=self._token)

    def upload_batch(self, files: dict[str, bytes], offline: bool) -> str:
        """Open a batch session, upload files to it, and return its reference. KSeF reads them once it is closed."""
        with _within(pacing.OPEN_BATCH):
            batch = BatchSessionWorkflow(self._client.sessions, self._client.http_client).open_session(
                form_code=_FA3,
                zip_bytes=build_zip(files),
                offline_mode=offline,
                access_token=self._token,
                **self._key("SymmetricKeyEncryption"),
            )
        try:
            batch.upload_parts()
        except _STORAGE_ERRORS as error:
            raise UploadFailed from error
        return batch.reference_number

    def close_batch(self, session: str) -> None:
        """Tell KSeF to read a batch."""
        with _within(pacing.CLOSE_BATCH):
            self._client.sessions.close_batch_session(session, access_token=self._token)

    def status_of_session(self, session: str) -> Any:
        """Ask how far KSeF has got with a batch."""
        with _within(pacing.SESSION_STATE):
            return self._client.sessions.get_session_status(session, access_token=self._token).status

    def states_in(self, session: str) -> Iterator[Any]:
        """Yield what has become of each invoice of a batch."""
        next_page = None
        while True:
            with _within(pacing.LIST_INVOICES):
                page = self._client.sessions.get_session_invoices(
                    session, page_size=PAGE_SIZE, continuation_token=next_page, access_token=self._token
                )
            yield from page.invoices
            if not (next_page := page.continuation_token):
                return

    def receipt_of(self, session: str, number: str) -> bytes:
        """Download the UPO, the official receipt, of the invoice with this KSeF number."""
        with _within(pacing.RECEIPT):
            return self._client.sessions.get_session_invoice_upo_by_ksef(session, number, access_token=self._token)

    def receipt_at(self, url: str | None) -> bytes:
        """Download a UPO from KSeF's storage, which has no limits. Return nothing if that cannot be done."""
        if url and self._storage_works:
            try:
                return self._client.invoices.download_export_part(url)
            except _STORAGE_ERRORS:
                self._storage_works = False
        return b""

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
