"""In the host: start an R process, and exchange messages with it.

They go through a socket on the loopback interface, so nothing that R prints can corrupt them. R has
no binary pipe that works on every system.
"""

import atexit
import contextlib
import os
import secrets
import selectors
import socket
import struct
import subprocess
import time
from pathlib import Path
from typing import Any

from simstudy.usercode.r import from_r, to_r
from simstudy.usercode.r.installation import rscript

_SERVER = Path(__file__).with_name("server.R")
_POLL_SECONDS = 0.2
_HEADER = struct.Struct("=3d")  # the sizes of a reply's notes and value, and R's CPU seconds
_r_seconds: dict["Session", float] = {}

Note = list[Any]  # its kind, such as "warning", and the details; see server.R


def cpu_seconds() -> float:
    """The CPU time that this process and its R processes have used."""
    return time.process_time() + sum(_r_seconds.values())


class EndedError(Exception):
    """The R process has ended. A negative ``status`` is the number of a signal."""

    def __init__(self, status: int) -> None:
        super().__init__(f"R ended with status {status}")
        self.status = status


class Session:
    """An R process. It is in the host's process group, and so ends with the host."""

    def __init__(self) -> None:
        token = secrets.token_hex(16)  # since any program on this machine could connect
        with socket.create_server(("127.0.0.1", 0)) as listener:
            self._process = subprocess.Popen(
                [*rscript(), str(_SERVER), str(listener.getsockname()[1])],
                stdin=subprocess.DEVNULL,
                stdout=2,
                env=os.environ | {"SIMSTUDY_R_TOKEN": token, "LANGUAGE": "en"},
            )
            listener.settimeout(_POLL_SECONDS)
            self._socket = self._accept(listener, token.encode())
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(None)
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._socket, selectors.EVENT_READ)
        atexit.register(self.close)

    def _accept(self, listener: socket.socket, token: bytes) -> socket.socket:
        while self._process.poll() is None:
            with contextlib.suppress(OSError):
                connection = listener.accept()[0]
                connection.settimeout(10)
                if secrets.compare_digest(connection.recv(len(token)), token):
                    return connection
                connection.close()
        raise EndedError(self._process.returncode)

    def ask(self, action: str, *arguments: Any) -> tuple[bytes, list[Note]]:
        """Have server.R do one of its actions. Return the serialized value, and R's notes."""
        request = to_r.serialized(to_r.List([action, *arguments]))
        try:
            self._socket.sendall(struct.pack("=d", len(request)) + request)
            reply = self._receive(b"", _HEADER.size)  # one read nearly always brings all of it
            noted, size, _r_seconds[self] = _HEADER.unpack_from(reply)
            start = _HEADER.size + int(noted)
            reply = self._receive(reply, start + int(size))
        except ConnectionError:
            raise EndedError(self._process.wait()) from None
        return reply[start:], from_r.as_data(reply[_HEADER.size : start]) if noted else []

    def _receive(self, received: bytes, size: int) -> bytes:
        """Add to what has been received until it has at least ``size`` bytes."""
        parts, count = [received], len(received)
        while count < size:
            while not self._selector.select(_POLL_SECONDS):
                if self._process.poll() is not None:  # a child of R may hold the socket open
                    raise ConnectionError
            parts.append(self._socket.recv(2**16))
            if not parts[-1]:
                raise ConnectionError
            count += len(parts[-1])
        return b"".join(parts)

    def close(self) -> None:
        """Let R end by itself, so that it removes its temporary folder."""
        self._selector.close()
        self._socket.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)
