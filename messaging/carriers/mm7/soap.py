"""MM7 messages (3GPP TS 23.140): a SOAP envelope, alone or with its content in multipart/related."""

import email.policy
import email.utils
import mimetypes
import re
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from email.message import EmailMessage, MIMEPart
from typing import Any, cast

from django.http import HttpResponse
from lxml import etree
from lxml.builder import ElementMaker

from messaging.carriers.base import Enclosure
from messaging.text import tidy
from panel.tables import encodings

SOAP = "http://schemas.xmlsoap.org/soap/envelope/"
NAMESPACE = "http://www.3gpp.org/ftp/Specs/archive/23_series/23.140/schema/REL-5-MM7-1-2"
VERSION = "5.3.0"
MAX_BYTES = 2**20
MAX_PARTS = 50
MAX_HEADERS = 200  # Of one part.
MAX_HEADER_LENGTH = 4000
E = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Unreadable(ValueError):
    """A body is too large, damaged or no MM7 message."""


@dataclass(frozen=True)
class Mm7Message:
    """A parsed MM7 request or response. `name` is its element's, such as "SubmitReq"."""

    name: str
    transaction_id: str
    element: Any
    text: str = ""
    files: Sequence[Enclosure] = ()

    def value(self, name: str) -> str:
        """Return the text of the first element with this name, in any namespace. Blank if there is none."""
        return (self.element.findtext(f".//{{*}}{name}") or "").strip()

    def addresses(self, *names: str) -> list[str]:
        """Return the addresses under any of those elements, except those that are only for display."""
        addresses = []
        for name in names:
            for parent in self.element.iter(f"{{*}}{name}"):
                for element in parent.iter():
                    text = (element.text or "").strip()
                    if text and element.get("displayOnly") not in ("true", "1"):
                        addresses.append(text.partition("/TYPE=")[0][:254])
        return addresses


def read(content_type: str, body: bytes) -> Mm7Message:
    """Parse an HTTP body as an MM7 message with its text and files, or raise Unreadable."""
    if len(body) > MAX_BYTES:
        raise Unreadable("The request has over 1 MB.")
    try:
        envelope, text, files = (
            _unpack(content_type, body) if content_type.lower().startswith("multipart/") else (body, "", [])
        )
        root: Any = etree.fromstring(
            envelope.strip(),
            etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True),
        )
    except Exception as error:  # The email package raises whatever its parts do.
        raise Unreadable("The MIME or the XML is damaged.") from error
    element = root.find("{*}Body/*")
    if element is None or root.getroottree().docinfo.doctype:
        raise Unreadable("This is not a SOAP envelope.")
    return Mm7Message(
        element.tag.rpartition("}")[2], (root.findtext(".//{*}TransactionID") or "").strip()[:200], element, text, files
    )


class _BoundedPart(EmailMessage):
    """Stops the parser at the first part or header too many. Each takes a hundred times its size to parse."""

    def attach(self, payload: Any) -> None:
        if self.is_multipart() and len(self.get_payload()) >= MAX_PARTS:
            raise ValueError("too many parts")
        super().attach(payload)

    def set_raw(self, name: str, value: str) -> None:
        if len(self) >= MAX_HEADERS or (name.lower().startswith("content-") and len(value) > MAX_HEADER_LENGTH):
            raise ValueError("too many headers, or too long a one")
        super().set_raw(name, value)


def _unpack(content_type: str, body: bytes) -> tuple[bytes, str, list[Enclosure]]:
    """Split a multipart body into its SOAP envelope, its text and its files."""
    if body.count(b"boundary") > MAX_PARTS:
        raise ValueError("nested too deep")
    whole = email.message_from_bytes(
        f"Content-Type: {content_type}\r\n\r\n".encode() + body, _BoundedPart, policy=email.policy.default
    )
    parts = [part for part in whole.walk() if not part.is_multipart()]
    if whole.defects or len(parts) > MAX_PARTS:
        raise ValueError("cut short")
    start = str(whole.get_param("start") or "").strip("<>")
    envelope = next((part for part in parts if start and str(part["Content-ID"]).strip("<>") == start), parts[0])
    texts = []
    files = []
    for part in parts:
        if part is envelope or part.get_content_type() == "application/smil":
            continue
        content = cast(bytes, part.get_payload(decode=True))
        kind = part.get_content_type()
        if kind == "text/plain" and part.get_content_disposition() != "attachment":
            texts.append(tidy.storable(encodings.decode_declared(content, part.get_content_charset())))
        else:
            name = part.get_filename() or str(
                part["Content-Location"] or "plik" + (mimetypes.guess_extension(kind) or "")
            )
            files.append(
                Enclosure(
                    tidy.storable(name),
                    kind if re.fullmatch(r"[\w.+-]+/[\w.+-]+", kind, re.ASCII) else "application/octet-stream",
                    content,
                )
            )
    return cast(bytes, envelope.get_payload(decode=True)), "\n".join(texts), files


def safe(text: str) -> str:
    """Remove the characters that XML cannot carry."""
    return _NOT_XML.sub("", text)


def address(value: str) -> Any:
    """Build the element for an email address, a phone number or a short code."""
    if "@" in value:
        return E.RFC2822Address(safe(value))
    return E.Number(safe(value)) if len(value) > 8 else E.ShortCode(safe(value))


def envelope(transaction_id: str, body: Any) -> bytes:
    """Wrap an element in a SOAP envelope, and serialise it."""
    soap = ElementMaker(namespace=SOAP, nsmap={"env": SOAP})
    header = E.TransactionID(transaction_id, {f"{{{SOAP}}}mustUnderstand": "1"})
    return etree.tostring(soap.Envelope(soap.Header(header), soap.Body(body)), xml_declaration=True, encoding="UTF-8")


def request(name: str, *children: Any) -> Any:
    """Build an MM7 element with the version and the given children."""
    return E(name, E.MM7Version(VERSION), *children)


def response(to: Mm7Message, code: int = 1000, text: str = "Success", *children: Any) -> bytes:
    """Build the serialised response to a request, in that request's namespace."""
    body = request(
        to.name.removesuffix("Req") + "Rsp", E.Status(E.StatusCode(str(code)), E.StatusText(safe(text))), *children
    )
    their_namespace = to.element.tag[1:].rpartition("}")[0]
    answer = envelope(to.transaction_id, body)
    if re.fullmatch(r"http://www\.3gpp\.org/[\w./-]+", their_namespace):
        return answer.replace(NAMESPACE.encode(), their_namespace.encode())
    return answer


def fault(transaction_id: str, code: int, text: str, name: str = "RSErrorRsp") -> bytes:
    """Build a serialised SOAP fault with an MM7 status code."""
    detail = request(name, E.Status(E.StatusCode(str(code)), E.StatusText(safe(text))))
    plain = ElementMaker()
    side = "env:Server" if 3000 <= code < 4000 else "env:Client"
    return envelope(
        transaction_id,
        plain(f"{{{SOAP}}}Fault", plain.faultcode(side), plain.faultstring(safe(text)), plain.detail(detail)),
    )


def refusal(transaction_id: str, code: int, text: str, name: str = "RSErrorRsp") -> HttpResponse:
    """Build the HTTP response that carries a fault.

    SOAP gives every fault the status 500, which is then no error of ours to log.
    """
    response = HttpResponse(fault(transaction_id, code, text, name), "text/xml", 500)
    response._has_been_logged = True  # type: ignore[attr-defined]
    return response


def packed(transaction_id: str, body: Any, text: str, files: Sequence[Enclosure]) -> tuple[dict[str, str], bytes]:
    """Return the HTTP headers and the multipart body of a request with a text and files."""
    body.append(E.Content(href="cid:content@mm7"))
    content = MIMEPart(email.policy.SMTP)
    content.make_mixed()
    content["Content-ID"] = "<content@mm7>"
    for file in files:
        # An encoded word in the name would be written out decoded, with any line break that it holds.
        content.add_attachment(file.content, *file.content_type.split("/"), filename=file.name.replace("=?", "=_"))
    if text:
        content.add_attachment(text, disposition="inline", cte="base64")
    boundary = uuid.uuid4().hex
    first = b"Content-Type: text/xml; charset=utf-8\r\nContent-ID: <envelope@mm7>\r\n\r\n" + envelope(
        transaction_id, body
    )
    whole = b"".join(f"--{boundary}\r\n".encode() + part + b"\r\n" for part in (first, content.as_bytes()))
    kind = f'multipart/related; boundary="{boundary}"; type="text/xml"; start="<envelope@mm7>"'
    return {"Content-Type": kind, "SOAPAction": '""'}, whole + f"--{boundary}--\r\n".encode()
