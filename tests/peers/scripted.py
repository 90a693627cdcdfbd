"""An SMSC on loopback that does whatever a test tells it. It shares no code with the product."""

import contextlib
import itertools
import socket
import struct
import threading
import time
from dataclasses import dataclass

SUBMIT, DELIVER, UNBIND, ENQUIRE, NACK = 0x04, 0x05, 0x06, 0x15, 0x80000000
BINDS = (0x01, 0x02, 0x09)
_ids = itertools.count(1)


def tlv(tag, value):
    return struct.pack(">HH", tag, len(value)) + value


def deliver_body(text, source="", esm_class=4, coding=0, tlvs=b"", destination="48100000001"):
    addresses = b"\0\1\1" + source.encode() + b"\0\1\1" + destination.encode() + b"\0"
    return addresses + bytes((esm_class, 0, 0, 0, 0, 0, 0, coding, 0, len(text))) + text + tlvs


@dataclass
class Submit:
    peer: "Peer"
    sequence: int
    source_type: tuple[int, int]
    source: str
    destination: str
    esm_class: int
    priority: int
    wants_receipt: int
    coding: int
    data: bytes
    tlvs: bytes
    time: float

    @classmethod
    def parse(cls, peer, sequence, body):
        source, _, rest = body[3:].partition(b"\0")
        destination, _, rest = rest[2:].partition(b"\0")
        fields, data = (rest[0], rest[2], rest[5], rest[7]), (rest[10 : 10 + rest[9]], rest[10 + rest[9] :])
        return cls(
            peer, sequence, (body[1], body[2]), source.decode(), destination.decode(), *fields, *data, time.monotonic()
        )

    def answer(self, id="", status=0):
        self.peer.write(SUBMIT | NACK, id.encode() + b"\0", status, self.sequence)

    def report(self, id, state="DELIVRD", peer=None):
        (peer or self.peer).write(
            DELIVER, deliver_body(f"id:{id} stat:{state} err:000 text:".encode(), self.destination)
        )

    def deliver(self):
        id = f"x{next(_ids)}"
        self.answer(id)
        self.report(id)


class Peer:
    def __init__(self, connection):
        self.connection, self.bind, self.is_open = connection, None, True

    def write(self, command, body=b"", status=0, sequence=1):
        with contextlib.suppress(OSError):
            self.connection.sendall(struct.pack(">IIII", 16 + len(body), command, status, sequence) + body)

    def close(self):
        with contextlib.suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)


class ScriptedSmsc:
    def __init__(self, tls=None):
        self.on_submit = Submit.deliver
        self.on_other = lambda command: None
        self.bind_status = 0
        self.submits, self.peers, self.others = [], [], []  # `others` holds (command, status).
        self._tls = tls
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    @property
    def bound(self):
        return [peer for peer in self.peers if peer.bind and peer.is_open]

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        for peer in self.peers:
            peer.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, connection):
        with contextlib.suppress(OSError), connection:
            peer = Peer(self._tls.wrap_socket(connection, server_side=True) if self._tls else connection)
            self.peers.append(peer)
            try:
                with peer.connection, peer.connection.makefile("rb") as stream:
                    while len(header := stream.read(16)) == 16:
                        length, command, status, sequence = struct.unpack(">IIII", header)
                        self._handle(peer, command, status, sequence, stream.read(length - 16))
            finally:
                peer.is_open = False

    def _handle(self, peer, command, status, sequence, body):
        if command in BINDS:
            peer.bind = None if self.bind_status else command
            peer.write(command | NACK, b"scripted\0", self.bind_status, sequence)
        elif command == SUBMIT:
            self.submits.append(submit := Submit.parse(peer, sequence, body))
            self.on_submit(submit)
        else:
            self.on_other(command)
            self.others.append((command, status))
            if command in (UNBIND, ENQUIRE):
                peer.write(command | NACK, sequence=sequence)
