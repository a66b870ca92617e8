# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A Modbus TCP client for loopback that can also send what a proper one would not."""

import socket
import struct
from collections.abc import Sequence


class ModbusError(Exception):
    """The server answered with an exception."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code}")
        self.code = code


def frame(pdu: bytes, transaction: int = 0, unit: int = 1) -> bytes:
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def _counted(values: Sequence[int]) -> bytes:
    return struct.pack(f">HB{len(values)}H", len(values), 2 * len(values), *values)


def _registers(reply: bytes) -> list[int]:
    return list(struct.unpack(f">{reply[1] // 2}H", reply[2:]))


class Modbus:
    """One connection. A closed one raises ConnectionError."""

    def __init__(self, port: int | socket.socket, unit: int = 1, timeout: float = 60) -> None:
        """To a port on loopback, or over a connection that it takes over."""
        self.socket = (socket.create_connection(("127.0.0.1", port), timeout)
                       if isinstance(port, int) else port)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unit = unit
        self.transaction = 0

    def __enter__(self) -> "Modbus":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.socket.close()

    def _take(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            if not (more := self.socket.recv(size - len(data))):
                raise ConnectionError("the server closed the connection")
            data += more
        return data

    def receive(self) -> bytes:
        """The next frame, with its header."""
        header = self._take(6)
        return header + self._take(int.from_bytes(header[4:], "big"))

    def ask(self, pdu: bytes) -> bytes:
        """From function code to function code."""
        self.transaction = (self.transaction + 1) & 0xffff
        self.socket.sendall(frame(pdu, self.transaction, self.unit))
        reply = self.receive()
        if reply != frame(reply[7:], self.transaction, self.unit) or reply[7] & 127 != pdu[0] & 127:
            raise RuntimeError(f"{reply.hex()} is not the reply to {pdu.hex()}")
        if reply[7] & 128:
            raise ModbusError(reply[8])
        return reply[7:]

    def _bits(self, function: int, address: int, count: int) -> list[int]:
        reply = self.ask(struct.pack(">BHH", function, address, count))
        return [reply[2 + i // 8] >> i % 8 & 1 for i in range(count)]

    def coils(self, address: int, count: int = 1) -> list[int]:
        return self._bits(1, address, count)

    def discrete_inputs(self, address: int, count: int = 1) -> list[int]:
        return self._bits(2, address, count)

    def registers(self, address: int, count: int = 1) -> list[int]:
        return _registers(self.ask(struct.pack(">BHH", 3, address, count)))

    def input_registers(self, address: int, count: int = 1) -> list[int]:
        return _registers(self.ask(struct.pack(">BHH", 4, address, count)))

    def write_coil(self, address: int, value: int) -> None:
        self.ask(struct.pack(">BHH", 5, address, 0xff00 if value else 0))

    def write_register(self, address: int, value: int) -> None:
        self.ask(struct.pack(">BHH", 6, address, value))

    def write_coils(self, address: int, values: Sequence[int]) -> None:
        size = (len(values) + 7) // 8
        packed = sum(bool(value) << i for i, value in enumerate(values)).to_bytes(size, "little")
        self.ask(struct.pack(">BHHB", 15, address, len(values), size) + packed)

    def write_registers(self, address: int, values: Sequence[int]) -> None:
        self.ask(struct.pack(">BH", 16, address) + _counted(values))

    def mask_register(self, address: int, and_mask: int, or_mask: int) -> None:
        self.ask(struct.pack(">BHHH", 22, address, and_mask, or_mask))

    def write_and_read(self, address: int, values: Sequence[int], read: int,
                       count: int) -> list[int]:
        return _registers(self.ask(struct.pack(">BHHH", 23, read, count, address)
                                   + _counted(values)))
