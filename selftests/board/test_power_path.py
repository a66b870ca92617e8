# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The power-fail path and output-enable with a busy CPU, slow GPIO chips, a panic and a suspend."""

import pytest

from board import BUILD, NO_THROTTLING, OUTPUT_ENABLE, POWER_FAIL, POWER_HOLD, KernelFault
from plants import COUNTER
from plc import flash

MS = 1_000_000
HOLD_UP_MS = 80
# After this, a suspend goes as far as the devices, and then resumes at once.
TEST_SUSPEND = ("echo devices >/sys/power/pm_test; "
                "echo 0 >/sys/module/suspend/parameters/pm_test_delay")
SUSPEND = "echo freeze >/sys/power/state"
WATCHDOG = "[task.cyclic]\nwatchdog = {}\n"
FAILURES = "/sys/module/gpio_chips/parameters/failures"
STUCK_MS = "/sys/module/gpio_chips/parameters/stuck_ms"


def on_chips(timed_plc, settings, power_fail="bank", outputs="bank"):
    """Returns a running controller whose lines are on the chips of tools/board/chips/."""
    plc = timed_plc(node=False)
    board = plc.board
    board.put("/gpio_chips.ko", board.config.gpio_chips)
    app = plc.build(COUNTER)
    board.boot().run(f"insmod /gpio_chips.ko\n{NO_THROTTLING}")
    board.insmod(f"pram_address=0x5f000000 pram_size=0x1000000 hold_up_time_ms={HOLD_UP_MS}"
                 f" power_fail_gpio={power_fail},{POWER_FAIL}"
                 f" power_hold_gpio={outputs},{POWER_HOLD}"
                 f" output_enable_gpio={outputs},{OUTPUT_ENABLE}")
    plc.run(app, settings=settings)
    board.wait_gpio(OUTPUT_ENABLE, 1)
    return plc


@pytest.mark.parametrize("priority", [60, 98])
def test_a_busy_real_time_thread_does_not_hold_up_the_save(new_plc, priority):
    plc = new_plc(**{**flash.BOARD, "disk_write_bps": 0})
    plc.board.put("/disturb", BUILD / "arm64/selftests/board/disturb")
    flash.commission(plc, 64 * flash.KIB)
    value = flash.change(plc, 64 * flash.KIB)

    # The disk needs real time, so the only check is that the save ends before the thread does.
    # The module itself gives up on a save after 10 s.
    limit_ms = 9000
    job = plc.script(f"{NO_THROTTLING}\n/disturb busy {priority} {limit_ms * 1000}")
    waited, priority_after = map(int, job.stdout.split())
    assert waited < limit_ms * MS and priority_after == priority
    status = plc.power_cycle("--stopped").status()
    assert "a power failure" in status["last_run"] and "recovered_checkpoint" not in status
    assert plc.get("main.kept[1]", "main.kept[8192]") == [str(value)] * 2


@pytest.mark.parametrize("chip", ["bank", "expander"])
def test_a_runaway_scan_does_not_delay_the_warning(timed_plc, chip):
    plc = on_chips(timed_plc, WATCHDOG.format("200ms"), power_fail=chip)
    job = plc.script("/disturb warn 0 21000 & usleep 30000; holdfast set main.spin TRUE; wait")
    assert int(job.stdout) < HOLD_UP_MS * MS / 16 + 100_000
    assert plc.task("cyclic")["overruns"] == 0


@pytest.mark.parametrize("script, reaction_ns", [
    ("holdfast set main.spin TRUE", 200_000),
    ("/disturb 0 0 steal 100000", 3 * MS),
], ids=["runaway", "other-thread"])
def test_outputs_on_an_expander_go_off_while_the_cpu_is_taken(timed_plc, script, reaction_ns):
    plc = on_chips(timed_plc, WATCHDOG.format("5ms"), outputs="expander")
    plc.start_script(script)
    plc.board.wait_gpio(OUTPUT_ENABLE, 0)
    assert 0 < plc.wait_state("fault")["reaction_ns"] < reaction_ns


def test_a_failed_write_of_a_line_is_repeated(timed_plc):
    plc = on_chips(timed_plc, "", outputs="expander")
    for command, line, level in [("holdfast stop", OUTPUT_ENABLE, 0),
                                 ("holdfast start", OUTPUT_ENABLE, 1),
                                 ("holdfast stop", OUTPUT_ENABLE, 0),
                                 ("power-fail on", POWER_HOLD, 0)]:
        job = plc.script(f"echo 3 >{FAILURES}; {command}; usleep 20000; cat {FAILURES}")
        assert (job.lines[-1], plc.board.gpio(line)) == ("0", level)
    assert "cannot set the output-enable line" in plc.script("dmesg").stdout


def test_a_stuck_bus_takes_real_time_scheduling_away_only_briefly(timed_plc):
    plc = on_chips(timed_plc, "", power_fail="expander")
    plc.ask("stop")
    # The thread is busy for 40 ms of the transfer, with an ordinary thread waiting behind it.
    job = plc.script(f"echo 2000 >{STUCK_MS}; usleep 2000; yes >/dev/null &\n"
                     "/disturb busy 60 40000; kill $!; dmesg | grep -c 'lost real-time'")
    assert job.lines[0].split()[1] == "60" and int(job.lines[1]) >= 1


def test_a_panic_switches_the_outputs_off(new_plc):
    plc = new_plc(cpus=1)
    plc.power_cycle(plc.build(COUNTER), settings=WATCHDOG.format("60s"))
    plc.board.wait_gpio(OUTPUT_ENABLE, 1)
    plc.start_script("echo c >/proc/sysrq-trigger")
    with pytest.raises(KernelFault, match="sysrq triggered crash"):
        plc.board.wait_off()
    assert plc.board.gpio_history(OUTPUT_ENABLE) == [1, 0]


def test_the_system_does_not_suspend_while_tasks_run(timed_plc):
    plc = timed_plc()
    plc.power_cycle(plc.build(COUNTER)).wait_scans()
    plc.script(TEST_SUSPEND)

    refused = plc.board.run(SUSPEND, check=False)
    assert refused.status and "busy" in refused.stderr
    assert "cannot suspend while the tasks run" in plc.script("dmesg").stdout
    assert plc.status()["state"] == "run" and plc.board.gpio_history(OUTPUT_ENABLE) == [1]

    # The watchdog works again after a suspend of a stopped controller.
    plc.script(f"holdfast stop; {SUSPEND}; holdfast start; holdfast set main.spin TRUE")
    plc.wait_state("fault")
    assert plc.board.gpio_history(OUTPUT_ENABLE) == [1, 0, 1, 0]


def test_the_system_does_not_suspend_while_the_outputs_cannot_be_switched_off(timed_plc):
    plc = on_chips(timed_plc, "", outputs="expander")
    plc.script(f"{TEST_SUSPEND}; echo 1000000 >{FAILURES}; holdfast stop")
    assert plc.board.run(SUSPEND, check=False).status
    plc.script(f"echo 0 >{FAILURES}")
    plc.board.wait_gpio(OUTPUT_ENABLE, 0)
    plc.script(SUSPEND)
