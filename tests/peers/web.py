"""An HTTP server on loopback that keeps its requests and answers as a test says. It shares no code with the product."""

import email
import email.policy
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl
from xml.etree import ElementTree


class Request(NamedTuple):
    path: str
    headers: dict
    body: bytes
    method: str

    @property
    def parts(self):
        head = f"Content-Type: {self.headers['Content-Type']}\r\n\r\n".encode()
        whole = email.message_from_bytes(head + self.body, policy=email.policy.default)
        return [part for part in whole.walk() if not part.is_multipart()]

    @property
    def form(self):
        if not self.headers.get("Content-Type", "").startswith("multipart/"):
            return dict(parse_qsl(self.body.decode()))
        return {
            part.get_param("name", header="Content-Disposition"): part.get_payload(decode=True) for part in self.parts
        }

    def soap(self, path):
        return ElementTree.fromstring(self.parts[0].get_payload(decode=True)).findtext(
            ".//{*}" + path.replace("/", "/{*}")
        )


def mm7(name, inner):
    return f"""<?xml version="1.0"?><s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"
        xmlns="http://www.3gpp.org/ftp/Specs/archive/23_series/23.140/schema/REL-6-MM7-1-4">
        <s:Header><TransactionID s:mustUnderstand="1">t1</TransactionID></s:Header>
        <s:Body><{name}><MM7Version>6.8.0</MM7Version>{inner}</{name}></s:Body></s:Envelope>"""


def with_content(envelope, text, image):
    """The body and the content type of an MM7 request that carries a message."""
    parts = [
        b"Content-Type: text/xml\r\nContent-ID: <soap>\r\n\r\n" + envelope.encode(),
        b"Content-Type: text/plain; charset=iso-8859-2\r\n\r\n" + text.encode("iso-8859-2"),
        b"Content-Type: image/png; name=kot.png\r\nContent-Transfer-Encoding: binary\r\n\r\n" + image,
    ]
    body = b"".join(b"--edge\r\n" + part + b"\r\n" for part in parts) + b"--edge--\r\n"
    return body, 'multipart/related; boundary=edge; type="text/xml"; start="<soap>"'


class WebPeer:
    def __init__(self, answer=lambda request: (200, "OK")):
        """`answer` returns a status, a body and perhaps headers."""
        self.answer, self.requests = answer, []
        peer = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                request = Request(
                    self.path,
                    dict(self.headers),
                    self.rfile.read(int(self.headers["Content-Length"] or 0)),
                    self.command,
                )
                peer.requests.append(request)
                status, body, *headers = peer.answer(request)
                body = body.encode() if isinstance(body, str) else body
                self.send_response(status)
                for name, value in dict(*headers, **{"Content-Length": len(body)}).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            do_GET = do_PUT = do_DELETE = do_POST

            def log_message(self, *details):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()
