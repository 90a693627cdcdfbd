"""A stand-in for KSeF's API 2.0, on loopback. It decrypts and validates what it gets."""

import base64
import datetime
import hashlib
import itertools
import json
import re

import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.padding import PKCS7
from ksef_client.documents.fa3.xml import FA3XmlValidationError, validate_fa3_xml_xsd
from lxml import etree

TOKEN, LATER = "ksef-token", "2099-01-01T00:00:00Z"
_OAEP = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)


def self_signed():
    key, name = rsa.generate_private_key(65537, 2048), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    return key, x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day).sign(
        key, hashes.SHA256()
    )


def encoded(data):
    return base64.b64encode(data).decode()


def digest(data):
    return encoded(hashlib.sha256(data).digest())


class StandIn:
    def __init__(self):
        self.invoices = {}  # By their own number: KSeF number, session and XML.
        self.exchanges = []  # Method, route, request's body, status and answer.
        self.fault = lambda route: None  # May return a status that replaces the answer, after the work is done.
        self.verdict = None  # A code for the next invoices, whatever they are.
        self.trusted = None  # The PEM of the certificate that may log in.
        self._key, self._certificate = self_signed()
        self._ids, self._sessions, self._states, self._is_let_in = itertools.count(1), {}, {}, False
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
            "GET /sessions/{referenceNumber}/invoices/ksef/{ksefNumber}/upo": self._receipt,
        }

    def __call__(self, request):
        asked = f"{request.method} {request.path.partition('?')[0].removeprefix('/v2')}"
        route, found = next(
            (each, found) for each in self._routes if (found := re.fullmatch(re.sub("{.*?}", "([^/]+)", each), asked))
        )
        if "/sessions" in route and request.headers.get("Authorization") != "Bearer access":
            return 401, ""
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

    def _take(self, body, session):
        encrypted, unpadder = base64.b64decode(body["encryptedInvoiceContent"]), PKCS7(128).unpadder()
        xml = unpadder.update(self._sessions[session].decryptor().update(encrypted)) + unpadder.finalize()
        for name, data in (("invoice", xml), ("encryptedInvoice", encrypted)):
            assert (body[f"{name}Hash"], body[f"{name}Size"]) == (digest(data), len(data))
        state = {
            "ordinalNumber": 1,
            "referenceNumber": (id := self._id()),
            "invoiceHash": digest(xml),
            "invoicingDate": LATER,
        }
        pending = state | {"status": {"code": 150, "description": "Trwa przetwarzanie"}}
        self._states[session, id] = itertools.chain([pending], itertools.repeat(state | self._judge(xml, session)))
        return 202, {"referenceNumber": id}

    def _judge(self, xml, session):
        try:
            validate_fa3_xml_xsd(xml)
        except FA3XmlValidationError as error:
            return {"status": {"code": 430, "description": str(error)}}
        root = etree.fromstring(xml)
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
