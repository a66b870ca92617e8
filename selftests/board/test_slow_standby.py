# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What a standby that is slow to answer does to the primary, on one CPU in repeatable time.

Two boards cannot share repeatable time, so both nodes run on one board, on soft devices. A third
controller there is their remote I/O: its program times the writes to its Modbus server.
"""

import json

import pytest

from board import BUILD
from plc import parse_values
from plc.pair import section

# In milliseconds.
HEARTBEAT, TIMEOUT, INTERVAL, TICK = 200, 1000, 20, 2

CONFIGURATION = """
    CONFIGURATION c RESOURCE r ON PLC
      TASK cyclic(INTERVAL := T#{}ms, PRIORITY := 1); PROGRAM main WITH cyclic : P;
    END_RESOURCE END_CONFIGURATION"""
COUNTER = "PROGRAM P VAR q AT %QW0 : UINT; END_VAR q := q + 1; END_PROGRAM"
# Finds the longest time for which the register stood still, and by how many scans it then jumped.
METER = f"""
    PROGRAM P
      VAR q AT %MW0 : UINT; last, scans : UINT; still, gap : DINT; END_VAR
      still := still + {TICK};
      IF q <> last THEN
        IF still > gap THEN gap := still; scans := q - last; END_IF;
        last := q;
        still := 0;
      END_IF;
    END_PROGRAM"""
SMALL = "[soft]\nsize = 1MiB\nstore-size = 1MiB\n"
WIRING = ("[device.meter]\naddress = 127.0.0.1\n"
          "[poll.q]\ndevice = meter\ntable = holding-registers\nstart = 1024\nat = %QW0\n")
LAMP = "[gpio.lamp]\naddress = %QX0.0\nline = IO0\n"

# Stops the standby's thread that takes the frames for so many microseconds. The heartbeats go on.
STARVE = "/noise freeze {} $(basename $(dirname $(grep -l hf-stream /proc/$standby/task/*/comm)))"
HINDRANCES = {"frozen": "kill -STOP $standby; usleep 2000000", "starved": STARVE.format(2_000_000)}

pytestmark = pytest.mark.parametrize("kernel", ["6.12"])


def node_settings(own, peer, prefer):
    return SMALL + WIRING + section("redundancy", {
        "listen": f"127.0.0.1:{own}", "peer": f"127.0.0.1:{peer}", "key_file": "/pair.key",
        "prefer": prefer, "heartbeat": f"{HEARTBEAT}ms", "timeout": f"{TIMEOUT}ms"})


def run_with_a_pair(plc, script, primary_settings=""):
    """The script starts when node a is the primary, b is in step, and the meter has a value."""
    plc.board.put("/noise", BUILD / "arm64/selftests/board/noise")
    plc.put("pair.key", bytes(32))
    plc.put("meter.ini", SMALL + "[modbus]\nlisten = 127.0.0.1\n")
    plc.put("a.ini", node_settings(7701, 7702, "primary") + primary_settings)
    plc.put("b.ini", node_settings(7702, 7701, "standby"))
    counter = plc.build(COUNTER + CONFIGURATION.format(INTERVAL), "counter")
    meter = plc.build(METER + CONFIGURATION.format(TICK), "meter")
    plc.board.boot()
    return plc.script(f"""
        start() {{
            exec holdfast run --device soft --state /run/$1 --config /$1.ini $2 >/tmp/$1.txt 2>&1
        }}
        start meter {meter} &
        start b &
        standby=$!
        start a {counter} &
        primary=$!
        until holdfast --state /run/a status | grep -q 'synced *yes' &&
            [ "$(holdfast --state /run/meter get main.last | cut -d ' ' -f 3)" -gt 0 ]; do
            usleep 100000
        done
        {script}""")


@pytest.mark.parametrize("hindrance", HINDRANCES)
def test_a_slow_standby_holds_up_outputs_for_the_timeout_and_tasks_not_at_all(timed_plc, hindrance):
    plc = timed_plc()
    job = run_with_a_pair(plc, f"""
        holdfast --state /run/meter set main.gap 0
        holdfast --state /run/a status --json >/tmp/before
        {HINDRANCES[hindrance]}
        holdfast --state /run/meter get main.gap main.scans
        holdfast --state /run/a status --json >/tmp/after""")

    gap, scans = map(int, parse_values(job.lines).values())
    before, after = (json.loads(plc.board.get(f"/tmp/{name}")) for name in ("before", "after"))
    assert HEARTBEAT < gap < TIMEOUT + HEARTBEAT / 2 and scans >= gap / INTERVAL - 2
    assert after["tasks"][0]["missed"] == before["tasks"][0]["missed"]
    assert after["role"] == "primary" and b"carries on alone" in plc.board.get("/tmp/a.txt")


def test_a_handover_that_awaits_an_acknowledgement_leaves_the_cpu_to_the_stream(timed_plc):
    """The GPIO driver outranks the stream's thread, and is denied its outputs meanwhile."""
    plc = timed_plc()
    run_with_a_pair(plc, f"""
        {STARVE.format(150_000)} &
        usleep 60000
        kill $primary
        wait $primary""", LAMP)
    assert b"has handed over to the standby" in plc.board.get("/tmp/a.txt")
