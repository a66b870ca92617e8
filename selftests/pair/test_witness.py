# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""With a witness no partition and no freeze gives two primaries, as a device on the plant sees."""

import contextlib
import itertools
import re
import shutil
import signal
import time

import pytest

from etcd import PLAIN, Etcd
from plc import Pair, SoftPlc
from plc.namespaces import PLANT, Site
from plc.pair import section
from plc.recorder import Recorder

HEARTBEAT = 0.05
WATCHDOG = 0.25  # the task's default, which may pass twice without a fault
SYNC, ASYNC = "synchronous", "asynchronous"
SOURCE = "PROGRAM P VAR q AT %QW0 : UINT; END_VAR q := q + 1; END_PROGRAM"
CUT_OFF = "it drives no outputs: neither the peer nor the witness answers"


def about(node):
    return node.status()["redundancy"]


class Plant:
    """One site, one etcd and one device for all cases, and a pair for as long as it suits."""

    def __init__(self, folder, stack):
        self.site = stack.enter_context(Site(folder))
        self.nodes = self.site.a, self.site.b
        self.etcd = stack.enter_context(
            contextlib.closing(Etcd(folder / "etcd", self.site.plant, PLANT)))
        self.device = stack.enter_context(Recorder(self.site.plant.listen()))
        self.pair = self.kind = None
        self.rules = {}

    def use(self, mode, witness=True):
        """Returns the primary and the standby, in step, and starts the record of a case."""
        self.cut()
        if self.kind != (mode, witness):
            for node in self.nodes if self.pair else ():
                node.end(signal.SIGKILL)
                shutil.rmtree(node.state)
            self.pair = Pair(
                *self.nodes, self.site.paths, heartbeat=f"{HEARTBEAT}s", mode=mode,
                **({"witness": self.etcd.url, "witness_name": mode + str(time.monotonic_ns())}
                   if witness else {}),
                more=f"[device.d]\naddress = {PLANT}:{self.device.port}\n[poll.q]\ndevice = d\n"
                "table = holding-registers\nstart = 0\ncount = 1\nat = %QW0\n")
            self.pair.start(SOURCE)
            self.kind = mode, witness
        primary, standby = self.healed()
        self.takeovers, self.start = self.said("is the primary"), len(self.device.writes) - 1
        return primary, standby

    def discard(self):
        """A claim that was given up may yet be stored, and spoil one made in the next second."""
        self.kind = None

    def said(self, text):
        return sum(node.output().count(text) for node in self.nodes)

    def cut(self, lost=(), blind=(), alone=None):
        """`lost` has (path, to whom). The `blind` reach no witness, and one `alone` no device."""
        def rules(node):
            peer = self.nodes[node is self.site.a]
            incoming = [f"ip saddr {getattr(peer, path)} drop" for path, to in lost if to is node]
            outgoing = [f"ip daddr {PLANT} drop"] if node is alone else []
            outgoing += [f"tcp dport {PLAIN} drop"] if node in blind else []
            return "table ip cuts {\n" + "".join(
                "\n".join([f"chain {hook} {{", f"type filter hook {hook} priority 0",
                           *lines, "}\n"])
                for hook, lines in (("input", incoming), ("output", outgoing))) + "}"

        for node in self.nodes:
            if self.rules.get(node) != (wanted := rules(node)):
                node.namespace.nft(wanted)
            self.rules[node] = wanted

    def writer(self, count=10):
        """The node that makes all of the next writes, or None if both write."""
        writes, start = self.device.writes, len(self.device.writes)
        self.site.a.wait(lambda: len(writes) >= start + count)
        hosts = {write.peer[0] for write in writes[start:]}
        return next((node for node in self.nodes if {node.lan} == hosts), None)

    def wait_alone(self, candidates):
        """Until one of them has won its claim and writes. Returns it."""
        def found():
            return next((node for node in candidates if node.status()["role"] == "primary" and
                         about(node)["epoch"] > self.epoch and self.writer() is node), None)

        return self.site.a.wait(found)

    def healed(self):
        def roles():
            primary, standby = self.pair.wait_synced()
            return (self.writer(2) is primary and
                    all(path["up"] for node in self.nodes for path in about(node)["paths"]) and
                    (primary, standby))

        primary, standby = self.site.a.wait(roles)
        self.epoch = about(primary)["epoch"]
        return primary, standby

    def runs(self):
        """The writes of this case, grouped by who made them."""
        return [list(run) for _, run in itertools.groupby(self.device.writes[self.start:],
                                                          lambda write: write.peer[0])]

    def judge(self, under_way=None):
        """Heals it. The writer may have changed only as often as a node became the primary."""
        self.cut()
        self.healed()
        runs = self.runs()
        late = next((run for run in runs[2:] if under_way and len(run) == 1 and
                     run[0].peer[0] == under_way.lan), None)
        writes = [write for run in runs if run is not late for write in run]
        steps = list(zip(writes, writes[1:]))
        story = [(run[0].peer[0], run[0].values, run[-1].values) for run in runs]
        assert (sum(one.peer[0] != two.peer[0] for one, two in steps) <=
                self.said("is the primary") - self.takeovers), story
        if self.kind[0] == SYNC:
            assert all((two.values[0] - one.values[0]) % 65536 < 32768 for one, two in steps), story
        assert not self.said("Sanitizer") and not self.said("runtime error")


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        yield Plant(tmp_path_factory.mktemp("plant"), stack)


def losses(paths, towards, primary, standby):
    return [(path, node) for path in paths
            for name, node in (("primary", primary), ("standby", standby))
            if towards in (name, "both")]


def stream_of(node):
    return next((name for name, path in zip(("cable", "lan"), about(node)["paths"])
                 if path["stream"]), None)


@pytest.mark.parametrize("towards", ["both", "standby", "primary"])
@pytest.mark.parametrize("path, other", [("cable", "lan"), ("lan", "cable")])
def test_with_one_path_cut_the_stream_takes_the_other(plant, path, other, towards):
    """With no witness in reach, so that not even a busy machine can change the roles."""
    primary, standby = plant.use(SYNC)
    plant.cut(losses([path], towards, primary, standby), blind=plant.nodes)
    primary.wait(lambda: any(not about(node)["paths"][path == "lan"]["up"] for node in plant.nodes))
    primary.wait(lambda: all(stream_of(node) == other and node.status()["synced"]
                             for node in plant.nodes))
    assert plant.writer() is plant.pair.wait_synced()[0]
    plant.judge()


def test_paths_cut_crosswise_leave_a_primary_with_no_standby(plant):
    primary, standby = plant.use(SYNC)
    plant.cut([("cable", primary), ("lan", standby)])
    primary.wait(lambda: not any(node.status()["synced"] for node in plant.nodes))
    primary.wait(plant.writer)
    plant.judge()


def partition(plant, mode, towards, reach):
    """Cuts a pair that is in step. Returns its primary, its standby and who reaches the witness."""
    while True:
        primary, standby = plant.use(mode)
        news = plant.said("out of step") + plant.said("is the primary")
        seeing = {"both": [primary, standby], "primary": [primary], "standby": [standby],
                  "neither": []}[reach]
        blind = [node for node in plant.nodes if node not in seeing]
        plant.cut(blind=blind)
        calm = news == plant.said("out of step") + plant.said("is the primary")
        if calm and plant.pair.wait_synced() == (primary, standby):
            plant.cut(losses(["cable", "lan"], towards, primary, standby), blind)
            return primary, standby, seeing


def check_partition(plant, mode, towards, reach):
    primary, standby, seeing = partition(plant, mode, towards, reach)
    if seeing:
        # A standby that still hears the primary has no cause to claim.
        winner = plant.wait_alone([primary] if (towards, reach) == ("primary", "both") else seeing)
        loser = plant.pair.other(winner)
        if loser in seeing:
            plant.pair.wait_role(loser, "standby")
        loser.wait(lambda: loser.status()["role"] == "standby" or about(loser)["detail"] == CUT_OFF)
        assert plant.writer() is winner
    else:
        primary.wait(lambda: about(primary)["detail"] == CUT_OFF)
        count = len(plant.device.writes)
        standby.wait(lambda: "waits for the witness" in about(standby)["detail"])
        primary.wait_scans(10)
        assert len(plant.device.writes) == count
    plant.judge()
    if not seeing:
        plant.discard()


@pytest.mark.parametrize("reach", ["both", "primary", "standby", "neither"])
@pytest.mark.parametrize("towards", ["both", "standby", "primary"])
def test_with_both_paths_cut_the_witness_decides(plant, towards, reach):
    check_partition(plant, SYNC, towards, reach)


def test_a_primary_that_is_cut_off_drives_again_once_it_reaches_the_witness(plant):
    primary, standby, _ = partition(plant, SYNC, "both", "neither")
    primary.wait(lambda: about(primary)["detail"] == CUT_OFF)
    plant.cut(losses(["cable", "lan"], "both", primary, standby), [standby])
    plant.wait_alone([primary])
    assert "the outputs are driven again" in primary.output()
    plant.cut(losses(["cable", "lan"], "both", primary, standby))
    standby.wait(lambda: "the witness says" in about(standby)["why"])
    plant.judge()


def test_a_primary_that_is_unplugged_returns_as_the_standby(plant):
    primary, standby = plant.use(SYNC)
    plant.cut(blind=[primary])
    plant.cut(losses(["cable", "lan"], "both", primary, standby), [primary], alone=primary)
    plant.wait_alone([standby])
    plant.judge(under_way=primary)


def check_freeze(plant, mode, how):
    primary, standby = plant.use(mode)
    if how == "deaf":
        plant.cut(blind=plant.nodes)
    began = time.monotonic()
    primary.send(signal.SIGSTOP)
    try:
        if how == "deaf":
            # No word of the takeover may wait in its socket, so that only the lease can stop it.
            plant.cut(losses(["cable", "lan"], "both", primary, standby), plant.nodes)
            plant.cut(losses(["cable", "lan"], "both", primary, standby), [primary])
        if how in ("blink", "brink"):
            time.sleep(HEARTBEAT * (1 if how == "blink" else 2.4))
        else:
            plant.wait_alone([standby])
        if how == "long":
            time.sleep(max(began + 4 * WATCHDOG - time.monotonic(), 0))
    finally:
        primary.send(signal.SIGCONT)
    if how == "deaf":
        primary.wait(lambda: about(primary)["detail"] == CUT_OFF)
    primary.wait(plant.writer)
    plant.judge(under_way=primary)


@pytest.mark.parametrize("how", ["blink", "brink", "takeover", "long", "deaf"])
def test_a_frozen_primary_makes_at_most_the_write_under_way(plant, how):
    """Well short of a takeover, just short, until one, past the watchdog, or cut off as well."""
    check_freeze(plant, SYNC, how)


def test_the_witness_is_not_needed_while_the_nodes_hear_each_other(plant):
    plant.use(SYNC)
    plant.etcd.close()
    try:
        plant.site.a.wait(lambda: all(about(node)["witness"] != "ok" for node in plant.nodes))
        primary, standby = plant.healed()
        primary.ask("switchover")
        assert plant.healed() == (standby, primary)
    finally:
        plant.etcd.start()
    primary.wait(lambda: all(about(node)["witness"] == "ok" for node in plant.nodes))
    assert "the witness fails: " in primary.output() and "works again" in primary.output()
    plant.judge()


def test_with_no_witness_in_reach_a_frozen_primary_keeps_its_role(plant):
    primary, standby = plant.use(SYNC)
    plant.cut(blind=plant.nodes)
    primary.send(signal.SIGSTOP)
    try:
        standby.wait(lambda: "waits for the witness" in about(standby)["detail"])
    finally:
        primary.send(signal.SIGCONT)
    assert plant.healed() == (primary, standby)
    plant.judge()
    plant.discard()


def test_a_witness_that_lost_its_data_is_told_again(plant):
    primary, standby, _ = partition(plant, SYNC, "both", "primary")
    plant.wait_alone([primary])
    name = plant.pair.settings[primary]["witness_name"]
    plant.etcd.ask("del", f"/holdfast/{name}")
    assert int(primary.wait(lambda: plant.etcd.value(name))[:20]) == about(primary)["epoch"]
    plant.judge()


@pytest.mark.parametrize("towards, reach", [("both", "both"), ("both", "standby"),
                                            ("standby", "both"), ("primary", "standby")])
def test_an_asynchronous_primary_stops_for_a_partition_too(plant, towards, reach):
    check_partition(plant, ASYNC, towards, reach)


@pytest.mark.parametrize("how", ["brink", "takeover", "deaf"])
def test_an_asynchronous_primary_that_was_frozen_does_not_write_on(plant, how):
    check_freeze(plant, ASYNC, how)


def test_without_a_witness_there_are_two_primaries_until_a_path_is_back(plant):
    primary, standby = plant.use(SYNC, witness=False)
    plant.cut(losses(["cable", "lan"], "both", primary, standby))
    primary.wait(lambda: len(plant.runs()) > 10)
    epochs = {node: about(node)["epoch"] for node in plant.nodes}
    plant.cut(losses(["cable"], "both", primary, standby))
    winner, loser = plant.pair.wait_synced()
    assert winner is max(plant.nodes, key=epochs.get)
    assert "is the standby: its peer has gone on without it" in loser.output()
    assert plant.writer() is winner
    # The judge of all the other cases does notice.
    with pytest.raises(AssertionError):
        plant.judge()


def settings_of(node, **keys):
    return section("redundancy", {"listen": "127.0.0.1:7701", "peer": "127.0.0.1:7702",
                                  "key_file": node.put("pair.key", bytes(32)), **keys})


@pytest.fixture
def lone(plant, tmp_path, showcase):
    """Runs a node with no peer, which takes the witness to become the primary."""
    with SoftPlc(tmp_path / "lone", plant.site.plant.wrapper) as node:
        yield lambda **keys: node.run(showcase, settings=settings_of(node, **keys))


def test_dead_members_are_passed_over(plant, lone):
    with plant.site.plant.listen() as silent:
        node = lone(witness=f"http://{PLANT}:1, http://{PLANT}:{silent.getsockname()[1]},"
                    f"{plant.etcd.url}/", witness_name='a "b"')
        Pair.wait_role(node, "primary")
    assert re.fullmatch("0{19}1 [0-9a-f]{16}", plant.etcd.value('a "b"'))
    assert "the witness fails" not in node.output() or "timed out" in node.output()


def certified(plant, ca="ca.crt", certificate="plc.crt", key="plc.key"):
    files = {"witness_ca_file": ca, "witness_certificate_file": certificate,
             "witness_key_file": key}
    return {"witness": plant.etcd.secure_url,
            **{name: plant.etcd.folder / file for name, file in files.items() if file}}


def test_https_with_a_certificate_for_each_end(plant, lone):
    Pair.wait_role(lone(**certified(plant)), "primary")
    assert re.search("^/holdfast/[0-9a-f]{32}$", plant.etcd.ask("get", "--prefix", "/"), re.M)


@pytest.mark.parametrize("files, reason", [
    ({"ca": "stranger.crt"}, "SSL certificate problem"),
    ({"certificate": None, "key": None}, "bad certificate|reset by peer|Broken pipe"),
    ({"key": "locked.key"}, "private key")])
def test_https_that_fails_says_why(plant, lone, files, reason):
    node = lone(**certified(plant, **files))
    node.wait(lambda: re.search(reason, about(node)["witness"]))


def test_a_key_that_holds_something_else_makes_no_primary(plant, lone):
    plant.etcd.ask("put", "/holdfast/taken", "somebody's")
    node = lone(witness=plant.etcd.url, witness_name="taken")
    node.wait(lambda: "waits for the witness" in about(node)["detail"])
    node.wait(lambda: about(node)["witness"] == "its key holds something else")
    assert (node.status()["role"], plant.etcd.value("taken")) == ("standby", "somebody's")


@pytest.mark.parametrize("keys, reason", [
    ({"witness": "127.0.0.1:1"}, "'127.0.0.1:1' is no URL"),
    ({"witness": "http://127.0.0.1:1,http://"}, "'http://' is no URL"),
    ({"witness": ","}, "has no URL"),
    ({"witness": "http://127.0.0.1 " * 10}, "more than 9 URLs"),
    ({"witness_name": "x"}, "'witness' is not set"),
    ({"witness": "http://127.0.0.1:1", "witness_ca_file": "pair.key"}, "must be https://"),
    ({"witness": "https://127.0.0.1:1", "witness_ca_file": "none.crt"}, "none.crt: No such file"),
    ({"witness": "https://127.0.0.1:1", "witness_key_file": "pair.key"}, "go together")])
def test_bad_settings_are_refused(lone, keys, reason):
    with pytest.raises(RuntimeError, match=reason):
        lone(**keys)
