import pytest

from tests.installation.running import Installation, free_port


@pytest.fixture(scope="package")
def product():
    port = free_port()
    with Installation(PANEL_SMPP_LISTEN=f"127.0.0.1:{port}", PANEL_ALLOWED_NETWORKS="127.0.0.1") as installation:
        installation.smpp_port = port
        installation.start()
        # Its plan has MMS and voice.
        installation.other = installation.add_customer("Obcy", "abonament-2000", "0")["token"]
        yield installation
        assert "add up" in installation.manage("check_ledger")
        assert "ERROR" not in installation.output


@pytest.fixture(scope="module")
def token(product, request):
    return product.add_customer(request.module.__name__.rpartition("_")[2])["token"]


@pytest.fixture(autouse=True)
def _no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
