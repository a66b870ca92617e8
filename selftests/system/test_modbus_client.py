# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Remote I/O while the devices work: the mapping, and outputs through the controller's states."""

import struct

import pytest

from plants.remote import REMOTE, device, devices, poll, run, status_of, wait_values
from plc import SoftPlc
from plc.recorder import Recorder

HOLDING = "holding-registers"


@pytest.fixture(scope="module", params=["tcp", "rtu"])
def rig(request, tmp_path_factory):
    """One controller with two units. Each test uses addresses of its own."""
    folder = tmp_path_factory.mktemp("rig")
    with devices(request.param, folder) as field, SoftPlc(folder / "plc") as plc:
        rack, old = field.units.values()
        rack.coils[:8] = [1, 0, 1, 1, 1, 0, 1, 1]
        rack.inputs[100] = 77
        # Neither the safe values nor the program's, so that it shows when those have arrived.
        old.coils[:3], old.holding[5:7], rack.holding[1139] = [1, 1, 1], [9, 9], 9
        slow = {"interval": "200ms"}
        run(plc, device("rack", field, health="%IX100.0"),
            device("old", field, unit=2, single_writes="yes", word_order="low-first",
                   max_registers=5, health="%IX100.1"),
            poll("bits", "rack", "discrete-inputs", 3, "%IX201.6", 2001, **slow),
            poll("feedback", "rack", "coils", 20, "%IX0.0", 2, **slow),
            poll("button", "rack", "discrete-inputs", 0, "%IX101.0", **slow),
            poll("level", "rack", "input-registers", 100, "%IW100", **slow),
            poll("many", "rack", "input-registers", 200, "%ID0", 70, **slow),
            poll("long", "rack", HOLDING, 400, "%IL0", **slow),
            poll("swapped", "rack", HOLDING, 400, "%IL1", word_order="low-first", **slow),
            poll("meter", "old", "input-registers", 0, "%ID200", 3, **slow),
            poll("lamps", "rack", "coils", 2, "%QX0.0", 3),
            poll("words", "rack", HOLDING, 0, "%QW0", 4, safe="-1, hold, 16#BEEF, 7"),
            poll("reals", "rack", HOLDING, 1000, "%QD0", 70, safe="1.5"),
            poll("total", "rack", HOLDING, 20, "%QL0", word_order="low-first", safe="hold"),
            poll("relays", "old", "coils", 0, "%QX1.0", 3, safe="TRUE, FALSE, on", interval="0s"),
            poll("speeds", "old", HOLDING, 5, "%QW10", 2, interval="0s"))
        wait_values(plc, {"%IX100.0": "TRUE", "%IX100.1": "TRUE"})
        plc.wait(lambda: old.coils[:3] + old.holding[5:7] + [rack.holding[1139]] == [0] * 6)
        yield plc, rack, old
        assert plc.end() == 0, plc.output()


def test_each_table_reaches_the_inputs(rig):
    plc, rack, old = rig
    rack.bits[3] = rack.bits[2003] = rack.coils[21] = 1
    rack.inputs[200:202], rack.inputs[338:340] = [0x1234, 0x5678], [0xffff, 1]
    rack.holding[400:404] = [1, 2, 3, 4]
    old.inputs[4:6] = [0x1234, 0x5678]
    wait_values(plc, {"%IX201.6": "TRUE", "%IX201.7": "FALSE", "%IX451.6": "TRUE",
                      "%IX0.0": "FALSE", "%IX0.1": "TRUE", "%IW100": 77, "%ID0": 0x12345678,
                      "%ID69": 0xffff0001, "%IL0": 0x0001000200030004, "%IL1": 0x0004000300020001,
                      "%ID202": 0x56781234})
    assert "unit 2 at" in plc.ask("status").stdout and status_of(plc, "old")["ok"]


def test_requests_end_between_values(rig):
    plc, rack, old = rig
    plc.wait(lambda: len({r for r in rack.requests if r[0] == 4}) >= 3
             and len({r for r in old.requests if r[0] == 4}) >= 2)
    assert {r for r in rack.requests if r[0] == 4} == {(4, 100, 1), (4, 200, 124), (4, 324, 16)}
    assert {r for r in rack.requests if r[1] >= 1000 and r[0] == 16} == {(16, 1000, 122),
                                                                         (16, 1122, 18)}
    assert {r for r in old.requests if r[0] == 4} == {(4, 0, 4), (4, 4, 2)}


def test_three_coils_leave_the_other_five(rig):
    plc, rack, _ = rig
    plc.ask("set", "%QX0.1", "TRUE")
    plc.wait(lambda: rack.coils[3])
    assert rack.coils[:8] == [1, 0, 0, 1, 0, 0, 1, 1]


def test_an_old_device_gets_single_writes_of_what_changed(rig):
    plc, _, old = rig
    plc.wait(lambda: old.coils[:3] == [0, 0, 0])
    since = len(old.requests)
    plc.ask("set", "%QW11", "4321")
    plc.ask("set", "%QX1.1", "TRUE")
    plc.wait(lambda: old.coils[1] and old.holding[6] == 4321)
    assert {r for r in old.requests[since:] if r[0] != 4} == {(6, 6, 1), (5, 1, 1)}
    assert not {r[0] for r in old.requests} & {15, 16}


def test_a_stop_writes_safe_values_and_leaves_the_held(rig):
    plc, rack, old = rig
    for name, value in ("%QW0", 1), ("%QW1", 2), ("%QD69", 0x12345678), ("%QL0", 0x1000200030004):
        plc.ask("set", name, str(value))

    def live():
        return (rack.holding[:4] + rack.holding[20:24] + rack.holding[1138:1140]
                == [1, 2, 0, 0, 4, 3, 2, 1, 0x1234, 0x5678])

    plc.wait(live)
    plc.ask("stop")
    plc.wait(lambda: rack.holding[:4] == [0xffff, 2, 0xbeef, 7] and old.coils[:3] == [1, 0, 1]
             and rack.holding[1000:1140] == list(struct.unpack(">HH", struct.pack(">f", 1.5))) * 70)
    assert rack.holding[20:24] == [4, 3, 2, 1]
    rack.inputs[202:204] = [0, 9]
    wait_values(plc, {"%ID1": 9, "%IX100.0": "TRUE"})
    plc.ask("start")
    plc.wait(live)


def test_an_input_fires_an_event_task(rig):
    plc, rack, _ = rig
    for edges in 1, 2:
        rack.bits[0] = 1
        wait_values(plc, {"presses.edges": edges})
        rack.bits[0] = 0
        wait_values(plc, {"button": "FALSE", "presses.edges": edges})


def test_an_overwritten_input_comes_back(rig):
    plc, _, _ = rig
    plc.ask("set", "main.scribble", "TRUE")
    wait_values(plc, {"main.scribbles": 1, "main.level": 77})


def test_inputs_and_the_connection_outlive_a_load(rig):
    plc, _, _ = rig
    plc.ask("load", plc.build(REMOTE))
    wait_values(plc, {"main.started": "TRUE"})
    assert plc.number("main.firstLevel") == 77
    assert status_of(plc, "rack")["connections"] == 1


@pytest.fixture
def recorder():
    with Recorder() as field:
        yield field


def written(recorder, address, since=0):
    return [write.values for write in recorder.writes[since:] if write.address == address]


def test_no_wide_value_is_torn(plc, recorder):
    """The input reads back the output, whose halves are equal in every scan."""
    run(plc, device("rack", recorder), poll("out", "rack", HOLDING, 122, "%QD100"),
        poll("in", "rack", HOLDING, 0, "%ID39", 64, interval="2ms"))
    plc.wait(lambda: plc.number("main.wide") > 60 * 65537)
    assert plc.number("main.torn") == 0
    assert all(high == low for high, low in written(recorder, 122))


def test_a_start_never_shows_the_old_outputs(plc, recorder):
    run(plc, device("rack", recorder),
        poll("out", "rack", HOLDING, 0, "%QW100", safe=65000, interval="1ms"))
    for _ in range(4):
        plc.wait(lambda: recorder.registers[0] not in (0, 65000))
        plc.ask("stop")
        plc.wait(lambda: recorder.registers[0] == 65000)
        old, since = plc.number("main.scans"), len(recorder.writes)
        plc.ask("start")
        plc.wait(lambda: recorder.registers[0] != 65000)
        assert min(written(recorder, 0, since)) > (old,)


def test_the_scan_that_traps_never_reaches_the_device(plc, recorder):
    run(plc, device("rack", recorder),
        poll("out", "rack", HOLDING, 0, "%QW101", safe=9, interval="1ms"))
    plc.wait(lambda: recorder.registers[0] == 5)
    plc.ask("set", "main.divisor", "0")
    plc.wait_state("fault")
    plc.wait(lambda: recorder.registers[0] == 9)
    assert set(written(recorder, 0)) == {(5,), (9,)}


def test_outputs_go_out_on_change_refresh_reconnection_and_exit(plc, recorder):
    run(plc, device("rack", recorder), poll("fed", "rack", HOLDING, 0, "%QW0", interval="20ms"),
        poll("once", "rack", HOLDING, 1, "%QW1", interval="0s", safe=3))
    plc.ask("set", "%QW1", "8")
    plc.wait(lambda: recorder.registers[1] == 8)
    since = len(recorder.writes)
    plc.wait(lambda: len(written(recorder, 0, since)) > 5)
    assert not written(recorder, 1, since)

    recorder.registers[1] = 0
    recorder.hang_up()
    plc.wait(lambda: recorder.registers[1] == 8)

    # The exit finds the client waiting for a reply that will not come.
    recorder.mute = True
    plc.wait(lambda: recorder.requests[-1][0] > recorder.writes[-1].time + 0.01)
    recorder.mute = False
    assert plc.end() == 0
    assert recorder.registers[1] == 3


def test_two_devices_on_one_output_get_a_warning(plc, recorder):
    run(plc, device("a", recorder), device("b", recorder, unit=2),
        poll("left", "a", "coils", 0, "%QX0.0", 4), poll("right", "b", "coils", 8, "%QX0.3"))
    warning, = (line for line in plc.log("warning") if "%QX0.3" in line)
    assert "[poll.left]" in warning and "[poll.right]" in warning
