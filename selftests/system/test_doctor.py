# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""doctor on this machine, with what it reads replaced in a mount namespace where that matters."""

import json
import subprocess

import pytest

from plants import COUNTER
from plc import free_port
from tool import HOLDFAST

RUNTIME = "/proc/sys/kernel/sched_rt_runtime_us"
SERVERS = "/sys/kernel/debug/sched/fair_server"
POLICY = "/sys/devices/system/cpu/cpufreq/policy0"


def examine(state, setup=":", wrapper=""):
    script = f"{setup} && exec {wrapper} {HOLDFAST} --state {state} doctor --json"
    done = subprocess.run(["unshare", "--map-root-user", "--mount", "sh", "-c", script],
                          capture_output=True, text=True, timeout=120)
    findings = json.loads(done.stdout)
    assert done.returncode == any(finding["level"] == "problem" for finding in findings)
    assert all(("mend" in finding) == (finding["level"] != "ok") for finding in findings)
    return "\n".join(f"{f['level']} {f['topic']}: {f['text']} | {f.get('mend')}" for f in findings)


def fair_servers(*runtimes):
    return "mount -t tmpfs none /sys/kernel" + "".join(
        f" && mkdir -p {SERVERS}/cpu{cpu} && echo {runtime} >{SERVERS}/cpu{cpu}/runtime"
        for cpu, runtime in enumerate(runtimes))


@pytest.mark.parametrize("runtime, governor, expected", [
    (-1, "performance", ["ok real-time: real-time threads are not throttled",
                         "ok real-time: the CPUs keep their speed"]),
    (900000, "ondemand", ["warning real-time: real-time threads get only 900000 us",
                          "warning real-time: the governor 'ondemand'"]),
])
def test_real_time_settings(tmp_path, runtime, governor, expected):
    (tmp_path / "runtime").write_text(f"{runtime}\n")
    text = examine(tmp_path, f"mount --bind {tmp_path}/runtime {RUNTIME} && "
                   f"mount -t tmpfs none /sys/devices/system/cpu && mkdir -p {POLICY} && "
                   f"echo {governor} >{POLICY}/scaling_governor && {fair_servers(0, 0)}")
    assert [line for line in expected if line not in text] == []


def test_a_fair_server_on_any_cpu_is_reported(tmp_path):
    text = examine(tmp_path, fair_servers(0, 50000000, 0))
    assert "warning real-time: the fair server takes up to 50000000 ns" in text
    assert "not throttled" not in text


def test_a_machine_that_is_not_ready(tmp_path):
    text = examine(tmp_path, f"mount -t tmpfs none {tmp_path}", "prlimit --rtprio=0 --memlock=0")
    assert "warning real-time: a controller started from here has no real-time scheduling" in text
    assert "warning real-time: a controller started from here cannot lock its memory" in text
    assert "warning module: it is not loaded" in text and "modprobe holdfast" in text
    assert f"problem storage: {tmp_path} is in RAM" in text
    assert "warning controller: it was not checked: no controller is running" in text


def test_an_old_kernel(tmp_path):
    assert "problem kernel: Linux 2.6" in examine(tmp_path, wrapper="setarch --uname-2.6")


def test_a_controller_in_trouble(plc):
    plc.run(plc.build(COUNTER), settings=f"""
        [device.rack]
        address = 127.0.0.1:{free_port()}
        [poll.inputs]
        device = rack
        table = coils
        start = 0
        count = 1
        at = %IX0.0""")
    assert "ok controller: its state is run" in examine(plc.state)
    plc.ask("force", "main.divisor", "0")
    plc.wait_state("fault")
    text = examine(plc.state)
    assert "problem controller: it is in FAULT" in text and "division by zero" in text
    assert "warning controller: forces in effect: 1" in text
    assert "problem controller: devices, rack:" in text
    printed = plc.execute("doctor")
    assert printed.status == 1 and "To mend: remove the cause" in printed.stdout
    assert printed.stderr == ""
