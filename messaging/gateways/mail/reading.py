"""What a person meant to send, out of an email as their mail program wrote it."""

import itertools
import re
from email.message import EmailMessage
from typing import Any, cast

import lxml.html
from lxml import etree

from panel.tables import encodings

_END = re.compile(
    r"""^(--\s?|_{5,}|-{2,}\s*(original|wiadomość|oryginalna|forwarded).*|>.*
    |(w\ dniu|dnia|on|pon|wt|śr|czw|pt|sob|niedz)\b.*(napisał|pisze|wrote).*:
    |(wysłane?o?\ z|sent\ from|pobierz\ aplikację\ outlook|get\ outlook).*
    |(pozdrawiamy?|pozdrowienia|z\ poważaniem|z\ wyrazami\ szacunku|(best\ |kind\ )?regards)
     (\ serdecznie)?[\s,.!/]*)$""",
    re.IGNORECASE | re.VERBOSE,
)
_BLOCKS = ("p", "div", "br", "li", "tr", "h1", "h2", "h3", "h4")
_NOT_TEXT = (
    "//head|//style|//script|//blockquote"
    "|//*[contains(@class,'signature') or contains(@id,'ignature') or contains(@class,'gmail_quote')]"
)


def text_of(mail: EmailMessage) -> str:
    """Return an email's body as plain text, up to a signature or a quoted message."""
    body = mail.get_body(("plain", "html"))
    if body is None:
        return ""
    text = encodings.decode_declared(cast(bytes, body.get_payload(decode=True) or b""), body.get_content_charset())
    if body.get_content_subtype() == "html":
        text = _from_html(text)
    elif str(body.get_param("format")).lower() == "flowed":
        text = re.sub(
            r"(?<!^--) \r?\n", "" if str(body.get_param("delsp")).lower() == "yes" else " ", text, flags=re.MULTILINE
        )
    lines = [line.replace("\xa0", " ").strip() for line in text.strip().splitlines()]
    kept = lines[:1] + list(itertools.takewhile(lambda line: not _END.match(line[:300]), lines[1:]))
    return re.sub(r"\n{2,}", "\n", "\n".join(kept)).strip()


def _from_html(html: str) -> str:
    try:
        root: Any = lxml.html.document_fromstring(
            " ".join(html.split()).encode(errors="replace"), lxml.html.HTMLParser(encoding="utf-8")
        )
    except etree.LxmlError:
        return ""
    for element in root.xpath(_NOT_TEXT):
        if element.getparent() is not None:
            element.drop_tree()
    for element in root.iter(*_BLOCKS):
        element.text = "\n" + (element.text or "")
        element.tail = "\n" + (element.tail or "")
    return root.text_content()
