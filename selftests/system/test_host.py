# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""--host, through a real sshd on loopback."""

import getpass
import json
import os
import socket
import subprocess
from pathlib import Path

import pytest

from plants import COUNTER
from plc import free_port
from tool import HOLDFAST, holdfast, refusal


@pytest.fixture(scope="module")
def sshd(tmp_path_factory):
    """The folder with its log, and a client's settings in which it is the host "board"."""
    folder, port = tmp_path_factory.mktemp("ssh"), free_port()
    for key in "host", "user":
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key],
                       check=True)
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "server").write_text(f"""
        ListenAddress 127.0.0.1:{port}
        HostKey {folder}/host
        AuthorizedKeysFile {folder}/user.pub
        StrictModes no
        PidFile none
        DisableForwarding yes
        SetEnv PATH={HOLDFAST.parent}:/usr/bin:/bin HOME={folder}""")
    (folder / "client").write_text(f"""
        Host board
        HostName 127.0.0.1
        Port {port}
        IdentityFile {folder}/user
        UserKnownHostsFile {folder}/known
        KexAlgorithms curve25519-sha256
        BatchMode yes""")
    if not os.geteuid():
        Path("/run/sshd").mkdir(exist_ok=True)
    command = ["/usr/sbin/sshd", "-D", "-f", folder / "server", "-E", folder / "log"]
    with subprocess.Popen(command) as server:
        while server.poll() is None:
            with socket.socket() as probe:
                if not probe.connect_ex(("127.0.0.1", port)):
                    break
        yield folder
        server.terminate()


@pytest.fixture
def host(sshd, monkeypatch):
    monkeypatch.setenv("HOLDFAST_SSH", f"ssh -F '{sshd}/client'")
    return ["--host", f"{getpass.getuser()}@board"]


def test_a_days_work(plc, host, sshd, tmp_path):
    plc.state = plc.folder / "it's $(here)"
    plc.command[-1] = str(plc.state)
    plc.run()
    there = [*host, "--state", plc.state]
    holdfast(*there, "load", COUNTER)
    holdfast(*there, "set", "main.label", "a; `b` $$")
    assert holdfast(*there, "get", "main.label").stdout == plc.ask("get", "main.label").stdout
    assert "a; `b`" in plc.get("main.label")[0]

    (tmp_path / "next.st").write_text(COUNTER.read_text().replace("fresh + 1", "-7"))
    logins = (sshd / "log").read_text().count("Accepted publickey")
    holdfast(*there, "change", tmp_path / "next.st")
    assert (sshd / "log").read_text().count("Accepted publickey") == logins + 1
    plc.wait(lambda: plc.get("main.fresh") == ["-7"])

    rows = holdfast(*there, "watch", "main.first", "--csv", "--scans=5").stdout.splitlines()[1:]
    counts = [int(row.split(",")[-1]) for row in rows]
    assert counts == list(range(counts[0], counts[0] + 5))

    (tmp_path / "big").write_bytes(os.urandom(3 << 20))
    holdfast(*there, "store", "put", "big", tmp_path / "big")
    back = subprocess.run([HOLDFAST, *there, "store", "get", "big"], capture_output=True,
                          timeout=120)
    assert back.stdout == (tmp_path / "big").read_bytes()

    assert "nothing" in refusal(*there, "get", "nothing")
    doctor = subprocess.run([HOLDFAST, *there, "doctor", "--json"], capture_output=True,
                            timeout=120)
    assert "its state is run" in [finding["text"] for finding in json.loads(doctor.stdout)]


def test_it_builds_for_the_far_machine(host, tmp_path, monkeypatch):
    """The board's tests see that an arm64 holdfast greets like this."""
    monkeypatch.setenv("HOLDFAST_REMOTE", "echo Hello; echo holdfast-relay 1 aarch64-linux-gnu; :")
    holdfast(*host, "build", COUNTER, "-o", tmp_path / "far.app")
    code = (tmp_path / "far.app").read_bytes().partition(b"\x7fELF")[2]
    assert int.from_bytes(code[14:16], "little") == 183  # EM_AARCH64


def test_failures_name_their_cause(host, sshd, tmp_path, monkeypatch):
    text = refusal(*host, "--state", tmp_path, "status")
    assert f"no controller is running in {tmp_path}" in text
    assert "run does not take --host" in refusal(*host, "run", status=2)
    assert "--host takes" in refusal("--host=-oProxyCommand=false", "status", status=2)
    monkeypatch.setenv("HOLDFAST_REMOTE", "/nowhere/holdfast")
    assert "or holdfast there" in refusal(*host, "status")
    monkeypatch.setenv("HOLDFAST_SSH", f"ssh -F {sshd}/client -p {free_port()}")
    text = refusal(*host, "status")
    assert "Connection refused" in text and "cannot reach holdfast on" in text
