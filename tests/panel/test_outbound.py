import pytest

from panel import outbound
from panel.errors import Refusal


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "10.0.0.1",
        "172.16.0.1",
        "192.168.1.1",
        "169.254.0.7",
        "100.64.0.1",
        "0.0.0.0",
        "224.0.0.1",
        "::1",
        "::",
        "fe80::1%lo",
        "fd00::1",
        "::ffff:10.0.0.1",
        "64:ff9b::a00:1",
        "2002:a00:1::",
    ],
)
def test_a_private_address_is_refused(address):
    assert not outbound.is_allowed(address, ["10.1.0.0/16"])


def test_a_public_or_allowed_address_passes():
    assert all(
        outbound.is_allowed(each, ["10.1.0.0/16"]) for each in ("93.184.0.1", "2a00::1", "10.1.2.3", "::ffff:10.1.2.3")
    )


@pytest.mark.parametrize(
    "url", ["file:///a", "http://", "shop", "http://a:99999", "http://localhost/", "http://[::1]/", "http://a/\0"]
)
def test_an_address_that_cannot_be_right_is_refused_at_once(url):
    with pytest.raises(Refusal):
        outbound.check_url(url)


def test_a_name_is_checked_when_it_is_resolved(web, configure):
    peer = web()
    url = peer.url.replace("127.0.0.1", "127.1")  # Only the resolver reads this as our own server's address.
    assert outbound.download(url, 10) == b"OK"
    configure(allowed_networks=())
    with pytest.raises(Refusal, match=r"private or local|prywatny"):
        outbound.download(url, 10)
    assert len(peer.requests) == 1


def test_a_redirect_is_checked_too(web, configure):
    target = web()

    def forbid_and_redirect(request):
        configure(allowed_networks=())
        return 302, "", {"Location": target.url}

    assert outbound.download(web(lambda request: (302, "", {"Location": target.url})).url, 10) == b"OK"
    with pytest.raises(Refusal, match=r"private or local|prywatny"):
        outbound.download(web(forbid_and_redirect).url, 10)
    assert len(target.requests) == 1
