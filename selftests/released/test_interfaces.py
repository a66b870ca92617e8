# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Today's product answers on each public interface as the releases did. README.md has the rule."""

import json
import lzma
import re
import struct
import tarfile

import pytest

import abi
import interfaces
import peer
from plc import parse_values
from release import HERE

pytestmark = pytest.mark.parametrize(
    "folder", [path.parent for path in sorted(HERE.glob("*/answers"))], ids=lambda path: path.name)


def check_values(folder, plc):
    expected = parse_values((folder / "expected.txt").read_text().splitlines())
    assert parse_values(plc.ask("get", *expected).stdout.splitlines()) == expected
    assert plc.get("main.valve") == ["77"]


@pytest.mark.parametrize("interface", interfaces.INTERFACES, ids=lambda one: one.__name__)
def test_the_answers_are_the_same(plc, folder, interface):
    released = json.loads((folder / f"answers/{interface.__name__}.json").read_text())
    assert released
    assert "\n".join(interfaces.differences(interface(folder, plc), released)) == ""


def test_the_headers_keep_their_numbers_layouts_and_functions(folder):
    assert abi.check_assertions(folder / "abi.txt") == (0, "")


def test_each_key_takes_and_refuses_the_same_values(plc, folder):
    """An unknown key follows each value, so the line in the error shows if the value was taken."""
    wrong = []
    for line in interfaces.questions(folder / "keys.txt"):
        taken, _, refused = line.partition("!")
        title, key, *values = taken.split()
        for value in values + refused.split():
            path = plc.put("keys.ini", f"[{title}]\n{key} = {value}\nnonsense = 1\n")
            result = plc.execute("run", "--device", "soft", "--config", path)
            place = f"keys.ini:{3 if value in values else 2}:"
            if result.status != 1 or place not in result.stderr:
                wrong.append((title, key, value, result))
    assert not wrong


@pytest.mark.parametrize("has_store", [False, True], ids=["no store", "into a new store"])
@pytest.mark.parametrize("state", ["whole", "staged application", "only retained.copy"])
def test_a_folder_without_a_store_comes_up(plc, folder, state, has_store):
    with tarfile.open(folder / "no-store.tar.xz") as archive:
        archive.extractall(plc.state)
    events = [json.loads(line) for line in (plc.state / "events.log").read_text().splitlines()]
    if state == "staged application":
        (plc.state / "application").rename(plc.state / "application.next")
    if state == "only retained.copy":
        (plc.state / "retained.live").unlink()
    if not has_store:
        plc.spoil_store()
    with interfaces.network_with_key(plc):
        # It prefers to be the standby, so only its record of the pair makes it the primary.
        plc.run(settings=f"{interfaces.SMALL}{peer.SETTINGS}prefer = standby\npeer-wait = 1s\n")
        plc.wait(lambda: plc.status()["role"] == "primary")
        assert plc.wait_state("stop")["redundancy"]["epoch"] == 2
        check_values(folder, plc)
        log = json.loads(plc.ask("log", "--json").stdout)
        assert [event["text"] for event in log[:len(events)]] == [one["text"] for one in events]


def test_a_claim_follows_the_released_one_in_etcd(plc, folder):
    released = json.loads((folder / "witness.json").read_text())
    (key, value), = released.items()
    claimed = interfaces.claim(plc, released)
    assert list(claimed) == [key]
    assert re.fullmatch(f"{int(value[:20]) + 1:020} [0-9a-f]{{16}}", claimed[key])


def test_a_standby_follows_the_released_primary_and_takes_over(plc, folder):
    def exchange():
        """Sends a record with no frames, which the standby acknowledges like any other."""
        stream.send(bytes([peer.FRAMES]))
        return struct.unpack("<B3Q", stream.receive())

    heartbeat, *records = map(bytes.fromhex, lzma.decompress(
        (folder / "primary.hex.xz").read_bytes()).decode().split())
    first, *_, last = peer.frames(*records)
    with interfaces.network_with_key(plc) as network, network.listen(peer.PEER_PORT) as listener:
        listener.settimeout(interfaces.WAIT_LIMIT)
        plc.run(settings=f"{interfaces.SMALL}{peer.SETTINGS}prefer = standby\n")
        with (peer.Heartbeats(network, peer.parse_heartbeat(heartbeat)) as heartbeats,
              listener.accept()[0] as connection):
            connection.settimeout(interfaces.WAIT_LIMIT)
            stream = peer.Stream(connection)
            for record in records:
                stream.send(record)
            plc.wait(lambda: exchange() == (peer.ACKNOWLEDGEMENT, first.serial, last.commit, 1))
            heartbeats.own = heartbeats.own._replace(flags=heartbeats.own.flags | peer.IN_STEP,
                                                     copy=first.serial)
            plc.wait(lambda: exchange() and heartbeats.flags() == peer.IN_STEP | peer.PROMISE)
            plc.wait(lambda: exchange() and plc.execute("get", "main.added").status == 0)
            assert plc.ask("digest").stdout.strip() == peer.memory_digest(records)
        plc.wait(lambda: plc.status()["role"] == "primary")
        plc.wait_state("stop")
        check_values(folder, plc)
        assert plc.get("main.added") == ["11"]
        # The program from before the change came in the same bundle.
        plc.ask("undo")
        assert plc.execute("get", "main.added").status == 1
