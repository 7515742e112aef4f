"""A wire tap between Home Assistant and a simulated line."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    """Passes bytes both ways. `on_sent` sees Home Assistant's before any answer goes back."""

    daemon_threads = True

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), None)
        self.port = self.server_address[1]
        self.sent = b""
        self.on_sent = lambda data: None
        self._target = target

    def __enter__(self):
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, client, _address):
        with socket.create_connection(("127.0.0.1", self._target)) as line, suppress(OSError):
            for end in (client, line):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([client, line], [], [])[0][0]).recv(4096):
                (line if source is client else client).sendall(data)
                if source is client:
                    self.sent += data
                    self.on_sent(data)
