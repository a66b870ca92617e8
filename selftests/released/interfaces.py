# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Puts the questions in a release's folder to the product, one public interface at a time.

Each function in INTERFACES takes that folder and a controller that is not yet running, and returns
the answers. freeze_interfaces.py keeps a release's answers, and test_interfaces.py compares.
"""

import contextlib
import hashlib
import http.client
import json
import re
import shlex
import shutil
import signal
import struct
import subprocess

import abi
import peer
from plc import BIN, Modbus, build
from plc.broker import Broker
from plc.controller import WAIT_LIMIT
from plc.modbus import frame
from plc.pair import section
from plc.recorder import Recorder
from release import fill, isolated

# Members of JSON that are wording, or depend on the run or the machine. Only their types count.
VARYING = re.compile(r"""error|reason|detail|why|how|last_run|end|time|(?!interval|watchdog).*_ns
                         |scans?|commits|missed|write_faults|pages_compared|words_changed|scan_time
                         |wake_delay|thread|realtime|memory_locked|place|free_bytes|free_slots
                         |queued_bytes|clients|published|queued|bytes_sent|epoch|up|layout|logged
                         """, re.VERBOSE)
SMALL = "[task.cyclic]\nwatchdog = 30s\n[soft]\nsize = 256KiB\nstore-size = 2MiB\nstop-time = 5s\n"


def varies(key, parent):
    """Besides VARYING: an event's text, a map's version, and the size of the daemon's own texts."""
    return (VARYING.fullmatch(key) or key == "text" and "kind" in parent
            or key == "version" and "areas" in parent or key == "total" and "events" in parent
            or key in ("size", "intended") and re.match("@log|@settings", parent.get("name", "")))


def stable(value, key="", varying=False):
    """Returns JSON with the name of its type in place of each value that varies."""
    if key == "events":
        return {event["kind"]: stable(event) for event in value}
    if isinstance(value, dict):
        return {name: stable(member, name, varying or varies(name, value))
                for name, member in value.items()}
    if isinstance(value, list) and key != "buckets":
        return [stable(entry, "", varying) for entry in value]
    return f"<{type(value).__name__}>" if varying else value


def differences(today, released, path=""):
    """Yields what today's answer lacks or has changed. It may have more members than before."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key in released:
            if key in today:
                yield from differences(today[key], released[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is missing"
    elif isinstance(released, list) and isinstance(today, list) and len(today) == len(released):
        for index, pair in enumerate(zip(today, released)):
            yield from differences(*pair, f"{path}/{index}")
    elif type(today) is not type(released) or today != released:
        yield f"{path} was {released!r}, and is {today!r}"


def questions(path):
    return [line for line in path.read_text().splitlines() if not line.startswith("#")]


def numbered(lines):
    """Yields each line with a key for its answer, since a line may be there twice."""
    return ((f"{number}: {line}", line) for number, line in enumerate(lines, 1))


def start(folder, plc, settings=SMALL):
    plc.run(str(folder / "plant.hfa"), settings=settings)
    plc.wait_state("run")
    fill(plc)


@contextlib.contextmanager
def network_with_key(plc):
    with isolated(plc) as network:
        plc.put("pair.key", peer.KEY)
        yield network


def exports(_folder, _plc):
    return {"library": dict.fromkeys(abi.library_exports(), True),
            "module": dict.fromkeys(abi.module_exports(), True)}


def options(_folder, plc):
    """Each command's options, as its help lists them."""
    def listed(text):
        return dict.fromkeys(re.findall(r"(?m)^ +((?:-\w, )?--[a-z-]+)", text), True)

    names = re.findall(r"(?m)^  ([a-z]+) ", plc.ask("--help").stdout)
    return {"holdfastd": listed(subprocess.check_output([BIN / "holdfastd", "--help"], text=True)),
            **{name: listed(plc.ask(name, "--help").stdout) for name in names}}


def commands(folder, plc):
    for name in "plant.st", "plant.hfa", "changed.st", "changed.hfa", "expected.txt":
        shutil.copy(folder / name, plc.folder)
    start(folder, plc)
    plc.end()
    shutil.copytree(plc.state, plc.folder / "copy", ignore=shutil.ignore_patterns("*.sock"))
    plc.run(settings=SMALL).wait_state("run")
    plc.wait_scans()
    answers = {}
    for key, line in numbered(questions(folder / "commands.txt")):
        done = subprocess.run([BIN / "holdfast", *shlex.split(line.removeprefix("= "))],
                              env={"PATH": "/usr/bin:/bin", "HOLDFAST_STATE": plc.state},
                              cwd=plc.folder, capture_output=True, timeout=WAIT_LIMIT, check=False)
        output = done.stdout.decode(errors="backslashreplace")
        answers[key] = answer = {"status": done.returncode, "prints": bool(output)}
        if done.returncode:
            answer["complains"] = bool(done.stderr)
        elif "--json" in line:
            answer.update(stable({"events" if line.startswith("log") else "json":
                                  json.loads(output)}))
        elif "--csv" in line:
            answer["output"] = re.sub(r"(?m)^\d+,[\d.]+,", "SCAN,CLOCK,", output).splitlines()
        elif line.startswith("= "):
            answer["output"] = output.splitlines()
    answers["the daemon's exit status"] = plc.end()
    return answers


def doctor(folder, plc):
    """Only the form of the report counts, since what it finds depends on the machine."""
    start(folder, plc)
    findings = json.loads(plc.execute("doctor", "--json").stdout)
    assert {finding["level"] for finding in findings} <= {"ok", "warning", "problem"}
    return {finding["topic"]: {key: stable(finding[key], varying=True) for key in ("level", "text")}
            for finding in findings if finding["topic"] in ("kernel", "module", "controller")}


def control_socket(folder, plc):
    """Each reply's lines, and the digest of the bytes that follow them."""
    start(folder, plc)
    answers = {}
    for key, line in numbered(questions(folder / "socket.jsonl")):
        with plc.connect(WAIT_LIMIT) as daemon, daemon.makefile("rb") as reply:
            daemon.sendall(f"{line}\n".encode())
            first = json.loads(reply.readline())
            data = reply.read(first.get("size", 0))
            # A watch may send its rows and its end in one line or in two.
            later = {name: member for line in reply for name, member in json.loads(line).items()
                     if member != []}
            answers[key] = stable([first, later])
            if data:
                # The image that follows an export's description has the time when a timer began.
                fixed = data[:first.get("description_size")]
                answers[key].append(hashlib.sha256(fixed).hexdigest())
    return answers


def modbus(folder, plc):
    answers = {}
    with isolated(plc) as network:
        start(folder, plc, SMALL + "[modbus]\nlisten = 127.0.0.1:1502\n")
        with Modbus(network.connect("127.0.0.1", 1502)) as client:
            for key, line in numbered(questions(folder / "modbus.txt")):
                if line.startswith(("set", "get")):
                    answers[key] = plc.ask(*line.split()).stdout.splitlines()
                else:
                    client.socket.sendall(frame(bytes.fromhex(line), 0x1234, 9))
                    answers[key] = client.receive().hex()
        return {**answers, "status": stable(plc.status()["io"])}


def remote_io(folder, plc):
    """What a device is sent, and the names and types in its status."""
    with isolated(plc) as network, Recorder(network.listen(1503)) as rack:
        start(folder, plc, SMALL
              + section("device.rack", {"address": "127.0.0.1:1503", "timeout": "10s"})
              + section("poll.answer", {"device": "rack", "table": "holding-registers",
                                        "start": 20, "at": "%QW0", "safe": 3}))
        plc.wait(lambda: rack.writes and rack.writes[-1].values == (7,))
        plc.ask("stop")
        plc.wait(lambda: rack.writes[-1].values == (3,))
        last = rack.writes[-1]
        return {"safe write": [last.unit, last.address, *last.values],
                "status": stable(plc.status()["io"], varying=True)}


def fetch(network, method, path):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", 8080)) as connection:
        connection.sock = network.connect("127.0.0.1", 8080)
        connection.request(method, path)
        reply = connection.getresponse()
        answer = {"status": reply.status, "type": reply.headers["Content-Type"]}
        text = reply.read().decode()
    if answer["type"] == "application/json":
        answer["json"] = stable(json.loads(text))
    elif (method, path) == ("GET", "/metrics"):
        answer["families"] = dict(re.findall(r"(?m)^# TYPE (\S+) (\S+)$", text))
        answer["samples"] = dict.fromkeys(re.findall(r"(?m)^(\w.*) \S+$", text), True)
    return answer


def web(folder, plc):
    with isolated(plc) as network:
        start(folder, plc, SMALL + "[web]\nlisten = 127.0.0.1:8080\n")
        plc.ask("force", "main.valve", "5")
        return {line: fetch(network, *line.split()) for line in questions(folder / "routes.txt")}


def mqtt(folder, plc):
    """Each topic's last payload, and which topics the broker retains."""
    prefix = "holdfast/released"
    with Broker(plc.folder / "broker") as broker:
        heard = broker.start().listen(f"{prefix}/#")
        settings = (SMALL + (folder / "mqtt.ini").read_text() + section(
            "mqtt", {"broker": f"127.0.0.1:{broker.port}", "client_id": "released"}))
        start(folder, plc)
        plc.end()
        plc.run(settings=settings)
        heard.wait(f"{prefix}/state", lambda state: state["state"] == "run")
        for name, payload in ("main.share", "12"), ("main.tiny", "1"):
            broker.publish(f"{prefix}/set/{name}", payload)
            heard.wait(f"{prefix}/result/{name}")
        heard.wait(f"{prefix}/values/analog", lambda group: group["values"]["main.share"] == 12)
        plc.ask("force", "main.valve", "5")
        heard.wait(f"{prefix}/events", lambda event: event["kind"] == "force")
        answers = {topic: stable(heard.values(topic)[-1])
                   for topic, _, _ in sorted(heard.messages()) if topic.startswith(prefix)}
        answers["status"] = stable(plc.status()["io"]["mqtt"])
        answers["retained"] = {topic: kept for topic, kept, _ in sorted(
            broker.listen(f"{prefix}/#").messages()) if topic.startswith(prefix)}
        plc.end()
        answers["after an end"] = heard.wait(f"{prefix}/state", lambda state: not state["online"])
        plc.run(settings=settings)
        heard.wait(f"{prefix}/state", lambda state: state["online"])
        plc.end(signal.SIGKILL)
        answers["last will"] = heard.wait(f"{prefix}/state", lambda state: not state["online"])
        return answers


def application(folder, plc):
    """What the compiler writes around the code, which depends on the C compiler."""
    data = build(folder / "plant.st", plc.folder / "plant.hfa").read_bytes()
    tables, code = struct.unpack_from("<II", data, 16)
    assert data[24 + tables + code:] == hashlib.blake2b(data[:-32], digest_size=32).digest()
    return {"start": data[:12].hex(), "tables": json.loads(data[24:24 + tables])}


def furnish(folder, plc):
    """Leaves a stopped primary with retained values, a persistent force and the pair's record."""
    with network_with_key(plc):
        plc.run(str(folder / "plant.hfa"), settings=SMALL + peer.SETTINGS + "prefer = standby\n")
        plc.ask("switchover", "--force")
        plc.wait_state("run")
        plc.ask("set", "main.go", "TRUE")
        plc.wait(lambda: plc.get("main.soak.Q", "main.save.BUSY") == ["TRUE", "FALSE"])
        plc.ask("force", "--persist", "main.valve", "77")
        plc.ask("stop")
        assert plc.end() == 0


def objects(folder, plc):
    """What the controller keeps in a store."""
    def read(name):
        return plc.ask("image", "get", str(plc.state), name).stdout

    furnish(folder, plc)
    listed = json.loads(plc.ask("image", "list", "--json", str(plc.state)).stdout)
    head, *events = map(json.loads, read("@log/0").splitlines())
    return {"regions": {entry["name"]: entry["priority"] for entry in listed},
            "@settings": read("@settings").replace(str(plc.folder), "FOLDER"),
            "@forces": read("@forces"), "@pair": read("@pair"),
            "@log/0": stable({"head": head, "events": events})}


def files(folder, plc):
    """What the controller keeps in its folder when it has no ready store."""
    furnish(folder, plc.spoil_store())
    events = (plc.state / "events.log").read_text().splitlines()
    return {"names": {path.name: True for path in sorted(plc.state.iterdir())},
            "application": hashlib.sha256((plc.state / "application").read_bytes()).hexdigest(),
            **{name: (plc.state / name).read_text() for name in ("forces", "pair")},
            "events.log": stable({"events": [json.loads(line) for line in events]})}


def claim(plc, stored):
    """Has a node claim the next epoch of an etcd that holds `stored`. Returns its new contents."""
    url = "http://127.0.0.1:2379"

    def ask(*words):
        return network.run("env", "no_proxy=*", "NO_PROXY=*", "etcdctl", f"--endpoints={url}",
                           "--dial-timeout=60s", "--command-timeout=60s", *words)

    def contents():
        lines = ask("get", "--prefix", "/").splitlines()
        return dict(zip(lines[::2], lines[1::2]))

    with network_with_key(plc) as network, (plc.folder / "etcd.txt").open("wb") as log:
        etcd = subprocess.Popen(
            [*network.wrapper, "etcd", "--data-dir=etcd", "--unsafe-no-fsync",
             "--heartbeat-interval=10", "--election-timeout=100", f"--listen-client-urls={url}",
             f"--advertise-client-urls={url}"], cwd=plc.folder, stdout=log, stderr=log)
        try:
            assert not contents()
            for key, value in stored.items():
                ask("put", key, value)
            plc.run(settings=f"{SMALL}{peer.SETTINGS}prefer = standby\nwitness = {url}\n")
            plc.ask("switchover", "--force")
            return plc.wait(lambda: (now := contents()) != stored and now)
        finally:
            etcd.kill()
            etcd.wait()


def record_primary(folder, plc):
    """Follows a primary through a full copy, scans, a force, an online change and a stop.

    Returns its heartbeat, the records of its stream, and its answers.
    """
    def receive_until(condition):
        while not condition():
            records.append(stream.receive())

    def has(kind):
        return any(one.kind == kind for one in peer.frames(*records))

    blank = peer.Heartbeat(b"HFHB", 1, 1, peer.PROMISE | peer.BLANK, node=7, stamp=1, echo_node=0,
                           echo=0, period=400_000_000, epoch=0, clock=0, copy=0)
    records = []
    with network_with_key(plc) as network, peer.Heartbeats(network, blank) as heartbeats:
        start(folder, plc, SMALL + peer.SETTINGS + "[web]\nlisten = 127.0.0.1:8080\n")
        with network.connect("127.0.0.1", peer.NODE_PORT) as connection:
            stream = peer.Stream(connection)
            stream.send(struct.pack("<B3Q", peer.ACKNOWLEDGEMENT, 0, 0, 0))
            receive_until(lambda: has(peer.END))
            plc.ask("force", "main.valve", "77")
            plc.ask("change", str(folder / "changed.hfa"))
            plc.wait_scans()
            plc.ask("stop")
            digest = plc.ask("digest").stdout.strip()
            commits = plc.status()["commits"]
            receive_until(lambda: max(one.commit for one in peer.frames(*records)) >= commits)
            assert peer.memory_digest(records) == digest
            beat = peer.parse_heartbeat(heartbeats.heard)
            return heartbeats.heard, records, {
                "heartbeat": {"oldest": beat.oldest, "flags": beat.flags, "period": beat.period,
                              "echo_node": beat.echo_node},
                "frames": sorted({one.kind for one in peer.frames(*records)}),
                "bundles": json.loads(json.dumps(peer.bundles(records))),
                "status": stable(plc.status()["redundancy"]),
                "metrics": fetch(network, "GET", "/metrics")["families"]}


def primary(folder, plc):
    return record_primary(folder, plc)[2]


INTERFACES = [exports, options, commands, doctor, control_socket, modbus, remote_io, web, mqtt,
              application, objects, files, primary]
