"""The real gunicorn worker, with one process of eight threads, and clients that are slow, greedy or unusual."""

import contextlib
import hashlib
import http.client
import json
import select
import socket
import subprocess
import sys

import pytest

from panel.web.callers import Callers
from tests.installation.running import ROOT
from tests.panel.served import PIECE
from tests.plain import eventually


class Server:
    def __init__(self, stack, limits):
        self._stack = stack
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self.address, fd = listener.getsockname(), listener.fileno()
            command = [sys.executable, "-m", "tests.panel.served", json.dumps(limits), f"--bind=fd://{fd}"]
            self.process = stack.enter_context(subprocess.Popen(command, cwd=ROOT, pass_fds=[fd]))
        stack.callback(self.process.terminate)
        stack.callback(lambda: self.process.poll() is None and self.get("/api/open"))

    def connect(self, data=b""):
        client = self._stack.enter_context(socket.create_connection(self.address, 30))
        client.sendall(data)
        return client

    def begin(self, line, *headers, token="own", body=b""):
        head = [f"{line} HTTP/1.1", "Host: panel", f"Authorization: Bearer {token}", *headers, "", ""]
        return self.connect("\r\n".join(head).encode() + body)

    def get(self, path="/api/echo", token="neighbour"):
        return echo(self.begin(f"GET {path}", token=token))


@pytest.fixture
def serve():
    """Starts the server, with any limits changed."""
    with contextlib.ExitStack() as stack:
        yield lambda **limits: Server(stack, limits)


def answer(client):
    response = http.client.HTTPResponse(client)
    response.begin()
    return response


def echo(client):
    response = answer(client)
    assert response.status == 200
    return json.load(response)


def refusal(client):
    response = answer(client)
    return response.status, response.read().decode()


def digest(body):
    return hashlib.sha256(body).hexdigest()


def is_closed(client):
    with contextlib.suppress(ConnectionResetError):
        return client.recv(1) == b""
    return True


def test_stalled_uploads_and_headers_hold_no_thread(serve):
    server, body = serve(), bytes(range(256)) * 20_000
    head = f"Content-Length: {len(body)}"
    uploads = [server.begin("POST /api/echo", head, token=each, body=body[:9]) for each in range(24)]
    for _ in range(24):
        server.connect(b"GET /api/echo HTTP/1.1\r\nHo")
    assert server.get()["PATH_INFO"] == "/api/echo"
    uploads[0].sendall(body[9:])
    assert echo(uploads[0])["digest"] == digest(body)


def test_downloads_that_nobody_reads_hold_no_thread(serve):
    server = serve()
    downloads = [answer(server.begin("GET /api/export", token=each)) for each in range(10)]
    assert server.get()["PATH_INFO"] == "/api/echo"
    assert downloads[0].read() == PIECE * 400


def test_headers_a_body_and_an_unread_download_have_deadlines(serve):
    server = serve(MAX_HEADER_SECONDS=1, MAX_PAUSE_SECONDS=1, MAX_UNREAD_SECONDS=0, CHECK_SECONDS=0.1)
    server.get()
    download = answer(server.begin("GET /api/export"))
    silent, unfinished = server.connect(), server.connect(b"GET / HTTP/1.1\r\n")
    upload = server.begin("POST /api/echo", "Content-Length: 100", body=b"abc")
    assert refusal(upload) == (408, "request_timeout")
    assert all(map(is_closed, (silent, unfinished, upload)))
    with pytest.raises((http.client.IncompleteRead, ConnectionResetError)):
        download.read()


def test_a_trickle_runs_out_of_time(serve):
    upload = serve(MAX_PAUSE_SECONDS=1).begin("POST /api/echo", "Content-Length: 200")
    upload.settimeout(0.1)
    for _ in range(200):
        with contextlib.suppress(TimeoutError):
            upload.sendall(b"x")
            upload.recv(1, socket.MSG_PEEK)
            break
    assert refusal(upload) == (408, "request_timeout")


def test_what_is_too_large_is_refused_before_its_end(serve):
    server = serve(MAX_BODY_BYTES=1000)
    declared = server.begin("POST /api/echo", "Content-Length: 1001")
    chunked = server.begin("POST /api/echo", "Transfer-Encoding: chunked", body=b"3e9\r\n" + b"x" * 1001 + b"\r\n")
    assert refusal(declared) == refusal(chunked) == (413, "file_too_large")
    assert echo(server.begin("POST /api/echo", "Content-Length: 1000", body=bytes(1000)))["CONTENT_LENGTH"] == "1000"
    assert refusal(server.connect(b"GET / HTTP/1.1\r\nCookie: " + b"x" * 2**16))[0] == 400


def test_a_customer_gets_half_of_the_threads_with_all_their_tokens(serve):
    server, tokens = serve(), [f"firm-{each}" for each in range(12)]
    for token in tokens:
        server.get(token=token)
    waiting = [server.begin("GET /api/hold", token=token) for token in tokens]
    eventually(lambda: server.get()["held"] >= 4)
    assert server.get()["held"] == 4
    waiting += [server.begin("GET /api/hold", token="second") for _ in range(12)]
    eventually(lambda: server.get()["held"] >= 6)
    assert server.get("/api/open")["held"] == 6
    assert [echo(each)["PATH_INFO"] for each in waiting] == ["/api/hold"] * 24


def test_large_requests_run_two_at_a_time_and_let_the_callers_small_ones_pass(serve):
    server = serve()
    waiting = [server.begin("POST /api/hold", "Content-Length: 300000", body=bytes(300_000)) for _ in range(5)]
    eventually(lambda: server.get()["held"] >= 2)
    assert server.get("/api/open", token="own")["held"] == 2
    assert {echo(each)["digest"] for each in waiting} == {digest(bytes(300_000))}


def test_one_caller_cannot_fill_the_disk_or_the_queue(serve):
    server = serve(MAX_SPOOLED_BYTES=2**20, MAX_OPEN_REQUESTS=3)
    assert refusal(server.begin("POST /api/echo", "Content-Length: 5000000", body=bytes(2**21))) == (429, "throttled")
    for _ in range(3):
        server.begin("GET /api/hold", token="busy")
    eventually(lambda: server.get()["held"] == 3)
    assert refusal(server.begin("GET /api/echo", token="busy")) == (429, "throttled")


def test_too_many_connections_push_out_the_stalest_idle_one(serve):
    server = serve(MAX_CONNECTIONS=5, MAX_HEADER_SECONDS=600)
    working = server.begin("GET /api/hold")
    eventually(lambda: server.get()["held"])
    idle = [server.connect() for _ in range(20)]
    assert select.select(idle, [], [], 30)[0]
    server.get("/api/open")
    assert echo(working)["held"] == 1


def test_a_download_that_fails_half_way_does_not_look_whole(serve):
    server = serve()
    download = answer(server.begin("GET /api/broken"))
    assert download.read(6) == b"onetwo"
    server.get("/api/open")
    with pytest.raises(http.client.IncompleteRead):
        download.read()


def test_unusual_clients_are_served(serve):
    server = serve()
    offer = ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAEAAEAA")
    java = server.begin("POST /api/echo", *offer, "Content-Length: 3", body=b"abc")
    chunked = server.begin("POST /api/echo", "Transfer-Encoding: chunked", body=b"1\r\na\r\n2\r\nbc\r\n0\r\n\r\n")
    half_closed = server.begin("POST /api/echo", "Content-Length: 3", body=b"abc")
    half_closed.shutdown(socket.SHUT_WR)
    asking = server.begin("POST /api/echo", "Content-Length: 3", "Expect: 100-continue")
    assert asking.recv(100) == b"HTTP/1.1 100 Continue\r\n\r\n"
    asking.sendall(b"abc")
    assert {echo(each)["digest"] for each in (java, chunked, half_closed, asking)} == {digest(b"abc")}
    raw = server.get("/api/żuk?message=Żółć&to=%2B48")
    assert raw["PATH_INFO"].encode("latin-1").decode() == "/api/żuk"
    assert raw["QUERY_STRING"] == "message=%C5%BB%C3%B3%C5%82%C4%87&to=%2B48"
    old = answer(server.connect(b"GET /api/export HTTP/1.0\r\n\r\n"))
    assert (old.chunked, old.read()) == (False, PIECE * 400)


def test_only_a_proxys_own_headers_count(serve):
    headers = ("X-Forwarded-Proto: https", "X_Real_Ip: 192.0.2.1", "Accept: a", "Accept: b")
    seen = echo(serve().begin("GET /api/echo", *headers))
    assert (seen["wsgi.url_scheme"], seen["HTTP_ACCEPT"], "HTTP_X_REAL_IP" in seen) == ("https", "a,b", False)


def test_a_stop_lets_a_request_finish(serve):
    server = serve()
    upload = server.begin("POST /api/echo", "Content-Length: 3", body=b"a")
    idle = server.begin("GET /api/echo")
    echo(idle)
    server.process.terminate()
    assert is_closed(idle)
    upload.sendall(b"bc")
    assert echo(upload)["digest"] == digest(b"abc")
    assert server.process.wait(30) == 0


def test_a_caller_is_the_customer_after_one_request_and_otherwise_the_address(shop, configure):
    callers = Callers()
    requests = [shop.api.get("/balance").wsgi_request.META, shop.browser.get("/").wsgi_request.META]
    assert len({callers.name(each) for each in requests}) == 2
    for each in requests:
        callers.learn(each)
    assert {callers.name(each) for each in requests} == {f"customer {shop.customer.id}"}
    configure(proxies=1)
    stranger = {"PATH_INFO": "/", "REMOTE_ADDR": "127.0.0.1", "HTTP_X_FORWARDED_FOR": "192.0.2.9, 192.0.2.1"}
    assert callers.name(stranger) == "address 192.0.2.1"
