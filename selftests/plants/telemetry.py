# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The plant of the MQTT tests, and how it is connected."""

from pathlib import Path

from plc.broker import eventually

SOURCE = Path(__file__).with_name("telemetry.st")


def connect(plc, app, broker, keys="", host="127.0.0.1", stopped=False):
    return plc.run(app, *["--stopped"] * stopped,
                   settings=f"[mqtt]\nbroker = {host}:{broker.port}\nprefix = p\n"
                            f"interval = 10ms\n{keys}")


def link(plc):
    """What the status says of the connection."""
    return plc.status()["io"]["mqtt"][0]


def write(broker, heard, name, payload, *options):
    """Returns the result."""
    topic = f"p/result/{name}"
    before = len(heard.values(topic))
    broker.publish(f"p/set/{name}", payload, *options)
    return eventually(lambda: heard.values(topic)[before:])[-1]
