import datetime
import ipaddress
import ssl

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from messaging.carriers.models import Link, Route
from messaging.dispatch.worker import DispatcherThread
from tests.peers.scripted import ScriptedSmsc


@pytest.fixture
def carrier(presets):
    """Makes an SMSC with a link and a route to it."""
    made = []

    def make(order=1, server_tls=None, **settings):
        made.append(smsc := ScriptedSmsc(server_tls))
        smsc.link = Link.objects.create(
            name=f"L{smsc.port}", host="127.0.0.1", port=smsc.port, system_id="id", **settings
        )
        Route.objects.create(link=smsc.link, order=order)
        return smsc

    yield make
    for smsc in made:
        smsc.close()


@pytest.fixture
def worker(presets):
    """Starts a dispatch worker."""
    threads = []

    def start():
        threads.append(thread := DispatcherThread())
        thread.start()
        return thread

    yield start
    for thread in threads:
        thread.stop()
        assert not thread.is_alive()


@pytest.fixture
def certificate(tmp_path):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=smsc")
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    pem = builder.add_extension(address, False).sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
    private = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    (tmp_path / "smsc.pem").write_bytes(pem + private)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "smsc.pem")
    return context, pem.decode()
