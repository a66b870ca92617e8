# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A Modbus TCP device that records who wrote what, and when."""

import contextlib
import itertools
import socket
import struct
import threading
import time
from dataclasses import dataclass

from .modbus import frame

SO_TIMESTAMPNS = 35
TIMESPEC = struct.Struct("ll")


@dataclass(frozen=True)
class Write:
    time: float  # time.monotonic(), when it arrived
    peer: tuple[str, int]
    unit: int
    function: int
    address: int
    values: tuple[int, ...]
    stamp: int  # time.time_ns(), when the kernel had it, however late this process was
    connection: int  # counts from 0, whereas a port may be used again


class Recorder:
    """Serves any number of connections and any unit, from one set of coils and one of registers.

    Discrete inputs read as the coils, and input registers as the holding registers. While `mute`,
    it neither answers nor obeys, and what it is sent only counts among the `requests`.
    """

    def __init__(self, listener: socket.socket | None = None) -> None:
        """Takes over the listening socket, if one is given."""
        self.listener = listener or socket.create_server(("127.0.0.1", 0))
        self.listener.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.port: int = self.listener.getsockname()[1]
        self.coils = [0] * 65536
        self.registers = [0] * 65536
        self.writes: list[Write] = []
        self.requests: list[tuple[float, tuple[str, int], int]] = []  # time, peer, function
        self.connections: dict[tuple[str, int], socket.socket] = {}  # that are open, by peer
        self.mute = False
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._accept, daemon=True)
        self._thread.start()

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.listener.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self.listener.close()
        self.hang_up()

    def hang_up(self) -> None:
        """On every client. They may come back."""
        for connection in list(self.connections.values()):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            for number in itertools.count():
                connection, peer = self.listener.accept()
                self.connections[peer[:2]] = connection
                threading.Thread(target=self._serve, args=(connection, peer[:2], number),
                                 daemon=True).start()

    def _serve(self, connection: socket.socket, peer: tuple[str, int], number: int) -> None:
        with contextlib.suppress(OSError), connection:
            while True:
                header, extra, *_ = connection.recvmsg(7, socket.CMSG_SPACE(TIMESPEC.size),
                                                       socket.MSG_WAITALL)
                if len(header) < 7:
                    break
                seconds, ns = TIMESPEC.unpack(extra[0][2]) if extra else (0, time.time_ns())
                transaction, _, length, unit = struct.unpack(">HHHB", header)
                if len(pdu := connection.recv(length - 1, socket.MSG_WAITALL)) < length - 1:
                    break
                with self._lock:
                    now = time.monotonic()
                    self.requests.append((now, peer, pdu[0]))
                    if self.mute:
                        continue
                    reply = self._execute(pdu, now, seconds * 10**9 + ns, peer, number, unit)
                connection.sendall(frame(reply, transaction, unit))
        self.connections.pop(peer, None)

    def _execute(self, pdu: bytes, now: float, stamp: int, peer: tuple[str, int],
                 number: int, unit: int) -> bytes:
        if pdu[0] not in (1, 2, 3, 4, 5, 6, 15, 16):
            return bytes([pdu[0] | 128, 1])
        function, address, count = struct.unpack_from(">BHH", pdu)
        table = self.coils if function in (1, 2, 5, 15) else self.registers
        if function in (1, 2):
            size = (count + 7) // 8
            bits = sum(bit << i for i, bit in enumerate(table[address:address + count]))
            return bytes([function, size]) + bits.to_bytes(size, "little")
        if function in (3, 4):
            return struct.pack(f">BB{count}H", function, 2 * count, *table[address:address + count])

        values: tuple[int, ...]
        if function == 15:
            values = tuple(pdu[6 + i // 8] >> i % 8 & 1 for i in range(count))
        elif function == 16:
            values = struct.unpack_from(f">{count}H", pdu, 6)
        else:
            values = (int(count == 0xff00) if function == 5 else count,)
        table[address:address + len(values)] = values
        self.writes.append(Write(now, peer, unit, function, address, values, stamp, number))
        return pdu[:5]
