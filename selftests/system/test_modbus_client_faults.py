# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Remote I/O when devices die, fall silent, refuse, or answer late or wrongly."""

import os
import subprocess
import time

import pytest
from pymodbus.pdu import ExceptionResponse

from plants.remote import device, devices, late, poll, run, section, status_of, wait_values
from plc import SoftPlc
from plc.recorder import Recorder

HOLDING = "holding-registers"
HASTY = {"timeout": "150ms", "retries": 1}


@pytest.fixture(params=["tcp", "rtu"])
def field(request, tmp_path):
    with devices(request.param, tmp_path) as both:
        both.units[1].inputs[:2] = [11, 12]
        both.units[2].inputs[0] = 22
        yield both


def two_units(field, **keys):
    return (device("a", field, health="%IX100.0", **keys),
            device("b", field, unit=2, health="%IX100.1", lost_inputs="hold", **keys),
            poll("a", "a", "input-registers", 0, "%IW100"),
            poll("b", "b", "input-registers", 0, "%IW2"))


WELL = {"%IX100.0": "TRUE", "%IX100.1": "TRUE", "%IW100": 11, "%IW2": 22}


def test_lost_inputs_go_to_zero_or_hold_and_all_comes_back(plc, field):
    run(plc, *two_units(field), poll("out", "a", HOLDING, 0, "%QW101", interval="0s"))
    wait_values(plc, WELL)
    plc.wait(lambda: field.units[1].holding[0] == 5)
    field.off()
    wait_values(plc, {"%IX100.0": "FALSE", "%IX100.1": "FALSE"})
    assert plc.get("%IW100", "%IW2") == ["0", "22"]
    assert "FAILING" in plc.ask("status").stdout

    field.units[1].holding[0] = 0
    field.on()
    wait_values(plc, WELL)
    assert field.units[1].holding[0] == 5
    assert plc.number("main.zeroWhileHealthy") == 0
    plc.wait(lambda: len(plc.log("io")) == 6)
    assert [line.split(":")[0] for line in plc.log("io") if "[device.a]" in line] == [
        "[device.a] answers", "[device.a] is lost", "[device.a] answers"]


def test_a_dead_unit_costs_its_neighbour_little(plc, field):
    field.present = {2}
    run(plc, *two_units(field, **HASTY))
    plc.wait(lambda: "no reply in time for [poll.a]" in status_of(plc, "a")["detail"])
    dead, alive = field.units[1].requests, field.units[2].requests
    del dead[:]
    start, polls = time.monotonic(), len(alive)
    plc.wait(lambda: len(alive) >= polls + 40)
    assert len(dead) <= 1 + (time.monotonic() - start) / (10 * 0.15)
    field.present = {1, 2}
    wait_values(plc, WELL)


def test_a_mute_device_delays_no_scan_no_other_device_and_no_exit(plc):
    with Recorder() as mute, Recorder() as good:
        mute.mute = True
        run(plc, device("mute", mute, timeout="10s", retries=100), device("good", good),
            poll("m", "mute", HOLDING, 0, "%QW0"), poll("g", "good", HOLDING, 0, "%QW100"))
        plc.wait(lambda: mute.requests and len(good.writes) > 30)
        assert len(mute.requests) == 1, "all that happened within one wait for a reply"
        start = time.monotonic()
        assert plc.end() == 0
        assert time.monotonic() - start < 8
        assert good.registers[0] == 0
        assert "[device.mute] has not confirmed the safe values of [poll.m]" in plc.output()


def test_an_exception_spoils_one_group_and_is_logged_once(plc, field):
    unit = field.units[1]
    run(plc, device("a", field, health="%IX0.0"), poll("good", "a", "input-registers", 0, "%IW0"),
        poll("bad", "a", "input-registers", 1, "%IW1"),
        poll("out", "a", HOLDING, 7, "%QW0", interval="0s"))
    wait_values(plc, {"%IX0.0": "TRUE", "%IW1": 12})
    unit.refused = {1}
    unit.inputs[0] = 33
    wait_values(plc, {"%IX0.0": "FALSE", "%IW0": 33, "%IW1": 0})
    plc.wait(lambda: status_of(plc, "a")["exceptions"] > 5)
    assert plc.log("io")[1:] == [
        "[device.a] refuses [poll.bad] at 1 to 1: exception 2, Illegal data address"]

    unit.refused = {7}
    plc.ask("set", "%QW0", "4")
    plc.wait(lambda: "[poll.out]" in status_of(plc, "a")["detail"])
    unit.refused = set()
    wait_values(plc, {"%IX0.0": "TRUE", "%IW1": 12})
    assert unit.holding[7] == 4


def exception(code, only=None):
    def tamper(response):
        if only and response.function_code != only:
            return response
        refusal = ExceptionResponse(response.function_code, code)
        refusal.transaction_id, refusal.unit_id = response.transaction_id, response.unit_id
        return refusal

    return tamper


@pytest.mark.parametrize("field", ["tcp"], indirect=True)
def test_each_trouble_is_named_and_flapping_does_not_flood(plc, field):
    def stranger(response):
        response.transaction_id ^= 0x100
        return response

    run(plc, device("a", field), poll("in", "a", "input-registers", 0, "%IW0"),
        poll("out", "a", HOLDING, 0, "%QW0", interval="20ms"))
    for tamper, words in 2 * [(exception(11), "is lost: the gateway cannot reach it"),
                              (exception(1, only=16), "single-writes = yes"),
                              (exception(6), "exception 6"),
                              (stranger, "does not match the request")]:
        field.tamper = tamper
        plc.wait(lambda: words in status_of(plc, "a")["detail"])
        field.tamper = None
        plc.wait(lambda: status_of(plc, "a")["ok"])
    assert len(plc.log("io")) == 10


def test_late_and_damaged_replies_are_never_taken_for_values(plc, field):
    """The two requests look alike, and wide is torn if either takes the other's reply."""
    unit = field.units[1]
    unit.inputs[:4] = [7, 7, 1, 2]
    run(plc, device("a", field, timeout="200ms", retries=20),
        poll("one", "a", "input-registers", 0, "%ID100"),
        poll("two", "a", "input-registers", 2, "%ID101"))
    wait_values(plc, {"%ID100": 7 * 65537})
    if hasattr(field, "faults"):
        faults = field.faults
        faults += [late(0.3), bytes, bytes, late(0.5), bytes, bytes,
                   lambda reply: reply[:3] + b"\x55" + reply[4:], lambda reply: b"\2" + reply[1:],
                   lambda reply: reply + b"noise"]
    else:
        faults = [late(0.3), late(0), lambda reply: b"noise" * 20]
        field.tamper = lambda response: faults.pop(0)(response) if faults else response
    plc.wait(lambda: not faults)
    unit.inputs[:2] = [8, 8]
    wait_values(plc, {"%ID100": 8 * 65537, "%ID101": 65538})
    status = status_of(plc, "a")
    assert status["ok"] and status["timeouts"] and status["bad_replies"] and not status["losses"]
    assert plc.number("main.torn") == 0


@pytest.mark.parametrize("field", ["rtu"], indirect=True)
def test_a_port_without_rs485_says_so(plc, field):
    run(plc, device("a", field, rs485="yes"), poll("in", "a", "coils", 0, "%IX0.0"))
    plc.wait(lambda: "has no RS-485 mode" in status_of(plc, "a")["detail"])


def test_held_outputs_still_show_whether_the_device_is_there(plc):
    with Recorder() as rack:
        run(plc, device("a", rack, health="%IX0.0", **HASTY),
            poll("out", "a", HOLDING, 0, "%QW101", safe="hold", interval="20ms"))
        plc.wait(lambda: rack.registers[0] == 5)
        plc.ask("stop")
        plc.wait(lambda: rack.requests[-1][2] == 3)
        for rack.mute, health in (True, "FALSE"), (False, "TRUE"):
            wait_values(plc, {"%IX0.0": health})
        assert plc.end() == 0
        assert rack.registers[0] == 5


RESOLVER = """
#include <dlfcn.h>
#include <string.h>
#include <unistd.h>
int getaddrinfo(const char *name, const char *port, const void *hints, void *found)
{
    int (*real)(const char *, const char *, const void *, void *) = dlsym(RTLD_NEXT, __func__);
    while (!strcmp(name, "hangs.invalid"))
        pause();
    return strcmp(name, "unknown.invalid") ? real("127.0.0.1", port, hints, found) : -2;
}
"""


def test_names_are_looked_up_and_one_that_hangs_holds_nothing_up(tmp_path):
    library = tmp_path / "resolver.so"
    subprocess.run(["cc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-xc", "-", "-o", library],
                   input=RESOLVER, text=True, check=True)
    options = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
    wrapper = ["env", f"LD_PRELOAD={library}", f"ASAN_OPTIONS={options}"]
    with Recorder() as rack, SoftPlc(tmp_path / "plc", wrapper) as plc:
        run(plc, *(section(f"device.{name}", address=f"{name}.invalid:{rack.port}", timeout="10s")
                   + poll(name, name, HOLDING, i, f"%QW{101 + i}", safe=1)
                   for i, name in enumerate(["rack", "hangs", "unknown"])))
        plc.wait(lambda: rack.registers[0] == 5)
        plc.wait(lambda: "cannot find unknown.invalid" in status_of(plc, "unknown")["detail"])
        start = time.monotonic()
        assert plc.end() == 0
        assert time.monotonic() - start < 8 and rack.registers[0] == 1
