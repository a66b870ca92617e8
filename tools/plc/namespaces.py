# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""A plant's network, in network namespaces that have no names and end with this process.

    node a   cable 10.0.1.1 ------------------------- 10.0.1.2 cable   node b
             lan   10.0.2.1 --- a [ bridge lan ] b --- 10.0.2.2 lan
                                  plant 10.0.2.3

For a user who is not root they are inside a user namespace, which gives no real-time priority.
"""

import contextlib
import os
import socket
import subprocess
import sys
from pathlib import Path

from .controller import WAIT_LIMIT, PolledPlc
from .pair import Settings

PORT = 7701
PLANT = "10.0.2.3"
SERVICE = "10.0.2.10"

# For a standby. A killed daemon's kernel still sends what it had queued; a dead machine's does not.
LOSE_FRAMES = f"""table inet t {{ chain c {{
    type filter hook input priority 0; tcp sport {PORT} drop; }}; }}"""

# Keeps a namespace until its input closes, and makes sockets there. A process with threads cannot
# enter a user namespace to make its own.
KEEPER = """
import socket
line = socket.socket(fileno=0)
while request := line.recv(64):
    with socket.socket(*map(int, request.split())) as made:
        socket.send_fds(line, [b"."], [made.fileno()])
"""


class Namespace:
    """`wrapper` goes before a command that is to run in it. That dies with the starting thread."""

    def __init__(self, sibling: "Namespace | None" = None) -> None:
        """Namespaces that are to be joined by a cable must be siblings."""
        user = ["--user", "--preserve-credentials"] if os.geteuid() else []
        before = sibling.wrapper if sibling else []
        self._line, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._keeper = subprocess.Popen(
                [*before, "unshare", "--net", *(["--map-root-user"] if user and not before else []),
                 sys.executable, "-ISc", KEEPER], stdin=theirs.fileno())
        self.pid = self._keeper.pid
        self.wrapper: list[str] = ["nsenter", f"--target={self.pid}", "--net", *user,
                                   "setpriv", "--pdeathsig=KILL"]
        # Until the keeper answers, it may still be in this machine's own namespace.
        self.socket().close()
        self.ip("link set lo up")

    def close(self) -> None:
        self._line.close()
        self._keeper.wait()

    def run(self, *words: str, stdin: str = "") -> str:
        """Run a command, which must succeed, and return its output."""
        path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
        done = subprocess.run([*self.wrapper, *words], input=stdin, capture_output=True, text=True,
                              env={**os.environ, "PATH": path}, timeout=WAIT_LIMIT, check=False)
        if done.returncode:
            raise RuntimeError(f"{' '.join(words)}: {done.stderr}{stdin}")
        return done.stdout

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def nft(self, rules: str = "") -> None:
        """Replace all its nftables rules, in one step."""
        self.run("nft", "-f", "-", stdin=f"flush ruleset\n{rules}\n")

    def listen(self, port: int = 0) -> socket.socket:
        listener = self.socket()
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("0.0.0.0", port))
        listener.listen()
        return listener

    def connect(self, host: str, port: int, timeout: float = WAIT_LIMIT) -> socket.socket:
        with contextlib.ExitStack() as failure:
            connection = failure.enter_context(self.socket())
            connection.settimeout(timeout)
            connection.connect((host, port))
            failure.pop_all()
        return connection

    def socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_STREAM,
               protocol: int = 0) -> socket.socket:
        with contextlib.suppress(ConnectionError):
            self._line.send(b"%d %d %d" % (family, kind, protocol))
            if fds := socket.recv_fds(self._line, 1, 1)[1]:
                os.set_inheritable(fds[0], False)
                return socket.socket(fileno=fds[0])
        raise RuntimeError("no network namespace: that takes root, or user namespaces")


class Node(PolledPlc):
    """A controller in a namespace, with its addresses on the two paths."""

    def __init__(self, folder: Path, namespace: Namespace, number: int) -> None:
        super().__init__(folder)
        self.launcher = list(namespace.wrapper)
        self.namespace = namespace
        self.cable, self.lan = f"10.0.1.{number}", f"10.0.2.{number}"


class Site:
    """As a context, it ends the daemons and the namespaces. `Pair(site.a, site.b, site.paths)`."""

    def __init__(self, folder: Path) -> None:
        with contextlib.ExitStack() as stack:
            self.plant = stack.enter_context(contextlib.closing(Namespace()))
            self.a, self.b = (
                stack.enter_context(Node(
                    folder / name, stack.enter_context(contextlib.closing(Namespace(self.plant))),
                    number))
                for number, name in enumerate("ab", 1))
            self._wire()
            self._stack = stack.pop_all()
        self.paths = self._path(self.a, self.b), self._path(self.b, self.a)

    def __enter__(self) -> "Site":
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _wire(self) -> None:
        # A bridge would otherwise take the address of a port, and change it with its ports.
        self.plant.ip("link add lan address 02:00:00:00:02:03 type bridge",
                      f"address add {PLANT}/24 dev lan", "link set lan up")
        self.a.namespace.ip(f"link add cable type veth peer cable netns {self.b.namespace.pid}")
        for port, node in ("a", self.a), ("b", self.b):
            self.plant.ip(f"link add name {port} type veth peer lan netns {node.namespace.pid}",
                          f"link set dev {port} master lan up")
            node.namespace.ip(f"address add {node.cable}/24 dev cable", "link set cable up",
                              f"address add {node.lan}/24 dev lan", "link set lan up")
        for namespace in self.a.namespace, self.b.namespace, self.plant:
            self.a.wait(lambda: "NO-CARRIER" not in namespace.ip("link show up"))

    @staticmethod
    def _path(own: Node, peer: Node) -> Settings:
        return {"listen": f"{own.cable}:{PORT}", "peer": f"{peer.cable}:{PORT}",
                "listen2": f"{own.lan}:{PORT}", "peer2": f"{peer.lan}:{PORT}"}
