"""A server on loopback that accepts connections and never says a word."""

import contextlib
import socket
import threading


class SilentServer:
    def __init__(self, port=0):
        self._listener = socket.create_server(("127.0.0.1", port), backlog=1024)
        self.port, self.connections = self._listener.getsockname()[1], []
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()

    def _accept(self):
        with contextlib.suppress(OSError):  # The listener was shut down.
            while True:
                self.connections.append(self._listener.accept()[0])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._accepting.join()
        for each in (self._listener, *self.connections):
            each.close()
