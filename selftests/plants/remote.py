# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Remote I/O for remote.st: pymodbus as the devices, and the settings that lead to them."""

import asyncio
import contextlib
import logging
import os
import select
import threading
import time
import tty

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer

from plc import free_port, pair

from . import HERE, LENIENT

REMOTE = HERE / "remote.st"
SIZE = 4200

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)


def section(title, **keys):
    return pair.section(title, keys)


def device(name, place, **keys):
    """The default timeouts are long enough for a machine that stalls."""
    keys = {"timeout": "5s", **keys}
    if isinstance(place, Bus):
        return section(f"device.{name}", serial=place.path, baud=115200, parity="none", **keys)
    return section(f"device.{name}", address=f"127.0.0.1:{place.port}", **keys)


def poll(name, owner, table, start, at, count=1, **keys):
    if at.startswith("%I"):
        keys.setdefault("interval", "20ms")
    return section(f"poll.{name}", device=owner, table=table, start=start, at=at, count=count,
                   **keys)


def run(plc, *sections):
    return plc.run(plc.build(REMOTE), settings=LENIENT + "[task.event]\nwatchdog = 30s\n"
                   + "".join(sections))


def status_of(plc, name):
    return next(thing for thing in plc.status()["io"]["devices"] if thing["name"] == name)


def wait_values(plc, values):
    plc.wait(lambda: plc.get(*values) == [str(value) for value in values.values()])


class Unit(ModbusSlaveContext):
    """Its tables are lists. It notes (function, address, count) of each request."""

    def __init__(self):
        tables = {key: ModbusSequentialDataBlock(0, [0] * SIZE) for key in ("co", "di", "ir", "hr")}
        super().__init__(zero_mode=True, **tables)
        self.coils, self.bits, self.inputs, self.holding = (t.values for t in tables.values())
        self.requests = []
        self.refused = set()  # addresses

    def validate(self, fc_as_hex, address, count=1):
        self.requests.append((fc_as_hex, address, count))
        return address not in self.refused and super().validate(fc_as_hex, address, count)


class Devices:
    """Units 1 and 2, which answer while they are among the `present`."""

    def __init__(self):
        self.units = {1: Unit(), 2: Unit()}
        self.present = {1, 2}
        self.tamper = None  # from a pymodbus response to another, or to bytes
        self.server = None
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(60)

    def options(self):
        return {"context": ModbusServerContext(self.units, single=False),
                "response_manipulator": self.manipulate}

    def manipulate(self, response):
        if response.unit_id not in self.present:
            return b"", True
        response = self.tamper(response) if self.tamper else response
        return response, isinstance(response, bytes)

    async def halt(self):
        if self.server:
            await self.server.shutdown()
        self.server = None
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()

    def off(self):
        self.call(self.halt())

    def close(self):
        self.off()
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()


class Gateway(Devices):
    """On one TCP port."""

    def __init__(self):
        super().__init__()
        self.port = free_port()
        self.on()

    def on(self):
        async def start():
            self.server = ModbusTcpServer(address=("127.0.0.1", self.port),
                                          allow_reuse_address=True, **self.options())
            self.serving = asyncio.create_task(self.server.serve_forever())
            await self.server.serving

        self.call(start())

    async def halt(self):
        for handler in list(self.server.active_connections.values()) if self.server else ():
            handler.transport.abort()
        await super().halt()


class Bus(Devices):
    """On a serial line: two ptys and a wire. Each of its `faults` is done to one reply."""

    def __init__(self, path):
        super().__init__()
        self.path = path
        self.faults = []
        self.on()

    def on(self):
        async def start():
            self.server = ModbusSerialServer(port=os.ttyname(self.far[1]), baudrate=115200,
                                             **self.options())
            await self.server.start()

        self.near, self.far, self.cutter = os.openpty(), os.openpty(), os.pipe()
        tty.setraw(self.near[1])
        self.wire = threading.Thread(target=self.carry, daemon=True)
        self.wire.start()
        self.call(start())
        self.path.symlink_to(os.ttyname(self.near[1]))

    def carry(self):
        near, far, cutter = self.near[0], self.far[0], self.cutter[0]
        while cutter not in (ready := select.select([near, far, cutter], [], [])[0]):
            if far in ready:
                reply = os.read(far, 512)
                os.write(near, self.faults.pop(0)(reply) if self.faults else reply)
            if near in ready:
                os.write(far, os.read(near, 512))

    def off(self):
        """As when a USB adapter is pulled out."""
        if not self.server:
            return
        self.path.unlink()
        super().off()
        os.write(self.cutter[1], b".")
        self.wire.join()
        for fd in *self.near, *self.far, *self.cutter:
            os.close(fd)


def late(seconds):
    return lambda reply: time.sleep(seconds) or reply


def devices(kind, folder):
    return contextlib.closing(Gateway() if kind == "tcp" else Bus(folder / "ttyBus"))
