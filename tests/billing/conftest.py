import functools

import httpx
import pytest
from django.utils import timezone

from panel.config import Ksef
from tests.peers.ksef import STORAGE, TOKEN, StandIn

_ssl_context = functools.cache(httpx.create_ssl_context)  # Each client would read all the root certificates again.


@pytest.fixture
def ksef(web, configure, monkeypatch, staff, time_machine):
    """Sets KSeF up, as a stand-in. Sleeping only moves the clock."""
    stand_in, send = StandIn(), httpx.HTTPTransport.handle_request

    def deliver(transport, request):
        return stand_in.storage(request) if request.url.host == STORAGE else send(transport, request)

    time_machine.move_to(timezone.now())
    monkeypatch.setattr("time.sleep", time_machine.shift)
    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", deliver)
    monkeypatch.setattr("httpx._transports.default.create_ssl_context", _ssl_context)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    stand_in.config = Ksef(web(stand_in).url, "https://qr.example.com", TOKEN)
    configure(ksef=stand_in.config)
    return stand_in
