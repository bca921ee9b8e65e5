"""What the servers of `--view` and `--nmea` share."""

import socket
import socketserver
import sys
import threading
from typing import Any

from .._errors import InputError

LOOPBACK = "127.0.0.1"
MOST_CLIENTS = 32
PATIENCE = 10.0  # seconds, after which a client that neither asks nor reads is let go

Address = tuple[str, int]


class Server(socketserver.ThreadingTCPServer):
    """Each client has a thread, so that a slow one holds up nothing else."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = MOST_CLIENTS

    def __init__(self, address: Address, handler: Any, flag: str) -> None:
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self._places = threading.BoundedSemaphore(MOST_CLIENTS)
        try:
            super().__init__(address, handler)
        except OSError as error:
            raise InputError(
                f"{flag} cannot listen on {address[0]}, port {address[1]}: {error.strerror}. "
                "Choose another."
            ) from None
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    @property
    def place(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            request.settimeout(PATIENCE)
            request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            super().finish_request(request, client_address)
        finally:
            self._places.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # that is a client's leaving
            super().handle_error(request, client_address)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
