"""A stand-in for KSeF's API 2.0, on loopback. It decrypts and validates what it gets, and enforces the limits."""

import base64
import datetime
import functools
import hashlib
import io
import itertools
import json
import math
import re
import time
import zipfile
from collections import defaultdict
from importlib import resources
from pathlib import Path

import httpx
import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.padding import PKCS7
from lxml import etree

TOKEN, LATER = "ksef-token", "2099-01-01T00:00:00Z"
_OAEP = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)
# The client takes only public https addresses for files. Tests give requests for this host to `StandIn.storage`.
STORAGE = "storage.ksef.invalid"
LIMITS = {  # A second, a minute and an hour.
    "POST /sessions/online": (10, 30, 120),
    "POST /sessions/online/{referenceNumber}/invoices": (10, 30, 180),
    "POST /sessions/online/{referenceNumber}/close": (10, 30, 120),
    "POST /sessions/batch": (10, 20, 60),
    "POST /sessions/batch/{referenceNumber}/close": (10, 20, 60),
    "GET /sessions/{referenceNumber}": (10, 120, 1200),
    "GET /sessions/{referenceNumber}/invoices": (10, 20, 200),
    "GET /sessions/{referenceNumber}/invoices/{invoiceReferenceNumber}": (30, 120, 1200),
    "GET /sessions/{referenceNumber}/invoices/ksef/{ksefNumber}/upo": (10, 120, 1200),
}


@functools.cache
def fa3_schema(folder=None):
    """The schema in a folder, by default the client's copy. What it imports is read from there too."""
    folder = folder or resources.files("ksef_client.documents.fa3") / "schemas"

    class Beside(etree.Resolver):
        def resolve(self, url, id, context):
            return self.resolve_filename(str(next(folder.rglob(Path(url).name))), context)

    (parser := etree.XMLParser(no_network=True)).resolvers.add(Beside())
    return etree.XMLSchema(etree.fromstring((folder / "schemat_FA(3)_v1-0E.xsd").read_bytes(), parser))


def self_signed():
    key, name = rsa.generate_private_key(65537, 2048), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    return key, x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day).sign(
        key, hashes.SHA256()
    )


_own_keys = functools.cache(self_signed)


def encoded(data):
    return base64.b64encode(data).decode()


def digest(data):
    return encoded(hashlib.sha256(data).digest())


class StandIn:
    def __init__(self):
        self.invoices = {}  # By their own number: KSeF number, session and XML.
        self.exchanges = []  # Method, route, request's body, status and answer.
        self.fault = lambda route: None  # May return a status that replaces the answer, after the work is done.
        self.received = []  # The number of every invoice that it has read, also of a duplicate.
        self.refusals = []  # The routes that it has answered with 429.
        self.blocked_until = 0  # A time before which it answers everything with 429.
        self.storage_is_down = False
        self.page_size = 1000
        self.verdict = None  # A code for the next invoices, whatever they are.
        self.trusted = None  # The PEM of the certificate that may log in.
        self._key, self._certificate = _own_keys()
        self._ids, self._sessions, self._states, self._is_let_in = itertools.count(1), {}, {}, False
        self._batches, self._calls = {}, defaultdict(list)
        self._routes = {
            "GET /security/public-key-certificates": self._keys,
            "POST /auth/challenge": lambda body: (
                200,
                {"challenge": self._id(), "timestamp": LATER, "timestampMs": 7, "clientIp": "127.0.0.1"},
            ),
            "POST /auth/ksef-token": lambda body: self._log_in(
                self._decrypt(body["encryptedToken"]) == f"{TOKEN}|7".encode()
            ),
            "POST /auth/xades-signature": self._check_signature,
            "POST /auth/token/redeem": lambda body: (
                200,
                {name: {"token": "access", "validUntil": LATER} for name in ("accessToken", "refreshToken")},
            ),
            "GET /auth/{referenceNumber}": self._login_state,
            "POST /sessions/online": self._open,
            "POST /sessions/online/{referenceNumber}/invoices": self._take,
            "POST /sessions/online/{referenceNumber}/close": lambda body, session: (204, ""),
            "GET /sessions/{referenceNumber}/invoices/{invoiceReferenceNumber}": lambda body, session, id: (
                200,
                next(self._states[session, id]),
            ),
            "POST /sessions/batch": self._open_batch,
            "POST /sessions/batch/{referenceNumber}/close": self._close_batch,
            "GET /sessions/{referenceNumber}": self._batch_state,
            "GET /sessions/{referenceNumber}/invoices": self._list,
            "GET /sessions/{referenceNumber}/invoices/ksef/{ksefNumber}/upo": self._receipt,
        }

    def __call__(self, request):
        asked = f"{request.method} {request.path.partition('?')[0].removeprefix('/v2')}"
        route, found = next(
            (each, found) for each in self._routes if (found := re.fullmatch(re.sub("{.*?}", "([^/]+)", each), asked))
        )
        if "/sessions" in route and request.headers.get("Authorization") != "Bearer access":
            return 401, ""
        if wait := self._wait_before(route):
            self.refusals.append(route)
            return 429, "", {"Retry-After": str(wait)}
        self._headers = request.headers
        body = json.loads(request.body) if request.body.startswith(b"{") else request.body
        status, answer = self._routes[route](body, *found.groups())
        self.exchanges.append((*route.split(), body, status, answer))
        if fault := self.fault(route):
            return fault, ""
        return (
            (status, answer)
            if isinstance(answer, str)
            else (status, json.dumps(answer), {"Content-Type": "application/json"})
        )

    def storage(self, request):
        """Answer an httpx request for a batch's part or for a receipt."""
        assert "Authorization" not in request.headers
        session, name = request.url.path.strip("/").split("/")
        if self.storage_is_down:
            return httpx.Response(503)
        if request.method == "GET":
            return httpx.Response(200, text=self._receipt(None, session, name)[1])
        assert (request.method, request.headers["x-ms-blob-type"]) == ("PUT", "BlockBlob")
        self._batches[session]["parts"][int(name)] = request.read()
        return httpx.Response(201)

    def lapse_batches(self):
        """Cancel the batches that are still open."""
        for batch in self._batches.values():
            if batch["code"] == 100:
                batch["code"] = 440

    def _wait_before(self, route):
        """Count a call, or return the seconds until it would be allowed."""
        now, calls = time.time(), self._calls[route]
        free_at = self.blocked_until
        for most, window in zip(LIMITS.get(route, ()), (1, 60, 3600), strict=False):
            if len(calls) >= most:
                free_at = max(free_at, calls[-most] + window)
        if free_at > now:
            return math.ceil(free_at - now)
        calls.append(now)
        return 0

    def _id(self):
        return f"{next(self._ids):036}"

    def _decrypt(self, text):
        return self._key.decrypt(base64.b64decode(text), _OAEP)

    def _keys(self, body):
        der = self._certificate.public_bytes(serialization.Encoding.DER)
        key = {
            "certificate": encoded(der),
            "certificateId": digest(der),
            "publicKeyId": digest(b"key"),
            "validFrom": "2020-01-01T00:00:00Z",
            "validTo": LATER,
        }
        return 200, [key | {"usage": [usage]} for usage in ("KsefTokenEncryption", "SymmetricKeyEncryption")]

    def _log_in(self, is_right):
        self._is_let_in = is_right
        return 202, {"referenceNumber": self._id(), "authenticationToken": {"token": "login", "validUntil": LATER}}

    def _check_signature(self, body):
        root, context = etree.fromstring(body), xmlsec.SignatureContext()
        xmlsec.tree.add_ids(root, ["Id"])
        context.key = xmlsec.Key.from_memory(self.trusted, xmlsec.constants.KeyDataFormatCertPem)
        context.verify(root.find(".//{*}Signature"))
        return self._log_in(True)

    def _login_state(self, body, id):
        method = {
            "authenticationMethod": "Token",
            "authenticationMethodInfo": {"category": "Token", "code": "t", "displayName": "t"},
        }
        return 200, method | {
            "startDate": LATER,
            "status": {"code": 200 if self._is_let_in else 450, "description": "Token"},
        }

    def _open(self, body):
        assert body["formCode"] == {"systemCode": "FA (3)", "schemaVersion": "1-0E", "value": "FA"}
        key, vector = (
            self._decrypt(body["encryption"]["encryptedSymmetricKey"]),
            base64.b64decode(body["encryption"]["initializationVector"]),
        )
        self._sessions[id := self._id()] = Cipher(algorithms.AES256(key), modes.CBC(vector))
        return 201, {"referenceNumber": id, "validUntil": LATER}

    def _plain(self, session, encrypted):
        unpadder = PKCS7(128).unpadder()
        return unpadder.update(self._sessions[session].decryptor().update(encrypted)) + unpadder.finalize()

    def _open_batch(self, body):
        id = self._open(body)[1]["referenceNumber"]
        self._batches[id] = {"file": body["batchFile"], "parts": {}, "code": 100, "states": []}
        upload = {"method": "PUT", "headers": {"x-ms-blob-type": "BlockBlob"}}
        numbers = [part["ordinalNumber"] for part in body["batchFile"]["fileParts"]]
        requests = [upload | {"ordinalNumber": each, "url": f"https://{STORAGE}/{id}/{each}"} for each in numbers]
        return 201, {"referenceNumber": id, "partUploadRequests": requests}

    def _close_batch(self, body, session):
        batch = self._batches[session]
        if batch["code"] != 100 or not batch["parts"]:
            return 400, ""
        archive = b""
        for declared in batch["file"]["fileParts"]:
            part = batch["parts"][declared["ordinalNumber"]]
            assert (declared["fileHash"], declared["fileSize"]) == (digest(part), len(part))
            archive += self._plain(session, part)
        assert (batch["file"]["fileHash"], batch["file"]["fileSize"]) == (digest(archive), len(archive))
        with zipfile.ZipFile(io.BytesIO(archive)) as files:
            for xml in map(files.read, reversed(files.namelist())):
                state = self._state_of(xml) | self._judge(xml, session)
                if number := state.get("ksefNumber"):
                    state["upoDownloadUrl"] = f"https://{STORAGE}/{session}/{number}"
                batch["states"].append(state)
        batch["code"] = 150
        return 204, ""

    def _batch_state(self, body, session):
        batch = self._batches[session]
        status = {"code": batch["code"], "description": "Sesja wsadowa"}
        if batch["code"] == 150:
            batch["code"] = 200 if any("ksefNumber" in state for state in batch["states"]) else 445
        return 200, {"status": status, "dateCreated": LATER, "dateUpdated": LATER}

    def _list(self, body, session):
        states = self._batches[session]["states"]
        first = int(self._headers.get("x-continuation-token", 0))
        end = first + self.page_size
        return 200, {"invoices": states[first:end]} | ({"continuationToken": str(end)} if end < len(states) else {})

    def _state_of(self, xml):
        return {"ordinalNumber": 1, "referenceNumber": self._id(), "invoiceHash": digest(xml), "invoicingDate": LATER}

    def _take(self, body, session):
        encrypted = base64.b64decode(body["encryptedInvoiceContent"])
        xml = self._plain(session, encrypted)
        for name, data in (("invoice", xml), ("encryptedInvoice", encrypted)):
            assert (body[f"{name}Hash"], body[f"{name}Size"]) == (digest(data), len(data))
        state = self._state_of(xml)
        id = state["referenceNumber"]
        pending = state | {"status": {"code": 150, "description": "Trwa przetwarzanie"}}
        self._states[session, id] = itertools.chain([pending], itertools.repeat(state | self._judge(xml, session)))
        return 202, {"referenceNumber": id}

    def _judge(self, xml, session):
        root = etree.fromstring(xml)
        self.received.append(root.findtext(".//{*}P_2"))
        if not fa3_schema().validate(root):
            return {"status": {"code": 430, "description": str(fa3_schema().error_log.last_error)}}
        if self.verdict:
            return {"status": {"code": self.verdict, "description": "Odmowa", "details": ["Bo tak"]}}
        if earlier := self.invoices.get(root.findtext(".//{*}P_2")):
            names = {"originalKsefNumber": earlier[0], "originalSessionReferenceNumber": earlier[1]}
            return {"status": {"code": 440, "description": "Duplikat faktury", "extensions": names}}
        nip, day = root.findtext(".//{*}NIP"), root.findtext(".//{*}P_1").replace("-", "")
        number = f"{nip}-{day}-{0xABC + next(self._ids):012X}-AF"
        self.invoices[root.findtext(".//{*}P_2")] = number, session, xml
        return {"ksefNumber": number, "status": {"code": 200, "description": "Sukces"}}

    def _receipt(self, body, session, number):
        (xml,) = (xml for *names, xml in self.invoices.values() if names == [number, session])
        return (
            200,
            f"<Potwierdzenie><NumerKSeFDokumentu>{number}</NumerKSeFDokumentu><SkrotDokumentu>{digest(xml)}</SkrotDokumentu></Potwierdzenie>",
        )
