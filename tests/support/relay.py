"""An unreliable link on loopback. It loses whole encrypted messages, and can be cut or go dead.

With `bytes_per_second` it is slow in each direction.
"""

import random
import socket
import threading
import time
from contextlib import suppress

_GREETING_BYTES = 64
_LONG = 0x02


class Relay:
    def __init__(self, target_port, loss=0.0, seed=0, bytes_per_second=None):
        self.loss, self.is_dead, self.lost = loss, False, 0
        self.seen, self.bytes_per_second = bytearray(), bytes_per_second
        self._target, self._random = ("127.0.0.1", target_port), random.Random(seed)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        self._ends = []
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        while self._ends:
            _shut(self._ends.pop())

    def close(self):
        _shut(self._server)
        self.cut()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._server.accept()
                try:
                    far = socket.create_connection(self._target)
                except OSError:
                    near.close()  # as a container engine's port proxy does
                    continue
                self._ends += [near, far]
                for source, sink in ((near, far), (far, near)):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=(source, sink), daemon=True).start()

    def _carry(self, source, sink):
        with suppress(OSError, EOFError):
            for _ in range(_GREETING_BYTES):  # each side waits for parts of the other's
                self._pass(sink, _read(source, 1))
            while True:
                flags = _read(source, 1)
                size = _read(source, 8 if flags[0] & _LONG else 1)
                body = _read(source, int.from_bytes(size))
                if body.startswith(b"\x07MESSAGE") and self._random.random() < self.loss:
                    self.lost += 1
                else:
                    self._pass(sink, flags + size + body)
        _shut(source)
        _shut(sink)

    def _pass(self, sink, data):
        if self.bytes_per_second:
            time.sleep(len(data) / self.bytes_per_second)
        if not self.is_dead:
            self.seen += data
            sink.sendall(data)


def _read(source, count):
    data = b""
    while len(data) < count:
        if not (part := source.recv(count - len(data))):
            raise EOFError
        data += part
    return data


def _shut(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()
