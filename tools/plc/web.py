# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A client for a controller's web server."""

import contextlib
import http.client
import json
import urllib.parse
from dataclasses import dataclass
from typing import Any

from prometheus_client.parser import text_string_to_metric_families

from .controller import WAIT_LIMIT
from .network import free_port


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str


class Web:
    """Chooses a port on loopback. Its settings have a controller listen there."""

    def __init__(self) -> None:
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.settings = f"[web]\nlisten = {self.port}\n"

    def request(self, path: str, method: str = "GET", body: bytes | None = None,
                **headers: str) -> Reply:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=WAIT_LIMIT)
        with contextlib.closing(connection):
            connection.request(method, path, body, headers)
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read().decode())

    def api(self, view: str, **parameters: object) -> Any:
        """What the page would be given. The request must succeed."""
        reply = self.request(f"/api/{view}?{urllib.parse.urlencode(parameters)}")
        if reply.status != http.client.OK:
            raise RuntimeError(f"{view}: {reply.status} {reply.text}")
        return json.loads(reply.text)

    def scrape(self) -> tuple[dict[str, str], dict[tuple[str, ...], float]]:
        """Each family's type, and each sample's value by its name and its labels' values."""
        reply = self.request("/metrics")
        assert reply.headers["Content-Type"].startswith("text/plain; version=0.0.4")
        parse: Any = text_string_to_metric_families
        families = list(parse(reply.text))
        assert all(family.documentation for family in families)
        samples = [((one.name, *one.labels.values()), one.value)
                   for family in families for one in family.samples]
        assert len(dict(samples)) == len(samples)
        return {family.name: family.type for family in families}, dict(samples)
