"""Loopback ports for tests to listen on."""

import os
import socket
from contextlib import ExitStack, suppress

# Below those that systems give to outgoing connections, which could take one before a node starts.
FIRST, TENS = 20_000, 1_000


def free_ports(count):
    """Up to nine in a row that end in 1, 2, ... Each process begins its search elsewhere."""
    for attempt in range(TENS):
        ten = FIRST + 10 * ((os.getpid() + attempt) % TENS)
        ports = list(range(ten + 1, ten + 1 + count))
        with suppress(OSError), ExitStack() as stack:
            for port in ports:
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
            return ports
    raise OSError("no ports are free")
