# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""GPIO lines, driven and watched from outside the emulator. One boot serves all of a kernel's."""

import signal
import statistics
import time

from board import OUTPUT_ENABLE, PRAM_SIZE
from plants import LENIENT, WIRED

BUTTON, LAMP, PULSE, FORWARD, REVERSE, CONTACT = 0, 1, 2, 4, 6, 7
POLLED = PRAM_SIZE - 8  # a byte whose bits are the lines of a chip with no interrupt

SETTINGS = LENIENT + f"""
[task.pressed]
watchdog = 30s
[gpio.lamp]
address = %QX0.0
line = IO{LAMP}
[gpio.pulse]
address = %QX0.1
chip = 9030000.gpio
offset = {PULSE}
[gpio.reverse]
address = %QX1.1
chip = /dev/main-chip
offset = {REVERSE}
[gpio.forward]
address = %QX1.0
chip = /dev/main-chip
offset = {FORWARD}
[gpio.button]
address = %IX0.0
line = IO{BUTTON}
bias = pull-down
[gpio.contact]
address = %IX0.1
chip = 9030000.gpio
line = IO{CONTACT}
invert = yes
debounce = 300ms
[gpio.polled]
address = %IX3.0
chip = 5ffffff8.gpio
offset = 0
[gpio.sluggish]
address = %IX3.1
chip = 5ffffff8.gpio
offset = 1
debounce = 1h
poll = 100us
"""


def check_outputs_follow_inputs(plc):
    board = plc.board
    board.wait_gpio(REVERSE, 1)
    start = len(board.gpio_events())
    for count in 1, 2:
        board.set_input(BUTTON, True)
        board.wait_gpio(FORWARD, 1)
        assert plc.number("presses.n") == count
        board.set_input(BUTTON, False)
        board.wait_gpio(REVERSE, 1)
    # Off comes before on, so the motor is never driven both ways.
    assert board.gpio_events()[start:] == 2 * [(REVERSE, 0), (LAMP, 1), (FORWARD, 1),
                                               (LAMP, 0), (FORWARD, 0), (REVERSE, 1)]
    plc.ask("set", "main.wanted", "25")
    plc.wait(lambda: plc.get("main.pulses", "main.pulse") == ["25", "FALSE"])
    assert board.gpio_history(PULSE) == [1, 0] * 25


def check_polling_and_debounce(plc):
    board = plc.board
    # The levels at the start count at once.
    assert plc.get("%IX0.1", "%IX3.0", "%IX3.1") == ["TRUE", "FALSE", "TRUE"]
    board.write_pram(POLLED, b"\x01")
    closed_at = time.monotonic()
    board.set_input(CONTACT, True)
    plc.wait(lambda: plc.get("%IX0.1", "%IX3.0") == ["FALSE", "TRUE"])
    assert time.monotonic() - closed_at >= 0.3
    lines = {line["name"]: line for line in plc.status()["io"]["gpio"]}
    assert all(line["ok"] for line in lines.values()) and lines["pulse"]["changes"] == 50
    assert lines["sluggish"]["detail"].endswith("line 1, polled every 100us: TRUE")
    assert "polled every 5ms" in lines["polled"]["detail"]
    assert "polled" not in lines["button"]["detail"]


def check_chatter(plc):
    """With the line that is polled without pause, this is all that inputs can ask of the CPU."""
    def clocks():
        times = plc.script("""
            thread=$(dirname $(grep -l hf-gpio-in /proc/$(pidof holdfastd)/task/*/comm))
            cut -d ' ' -f 1 $thread/schedstat /proc/uptime""").lines
        return int(times[0]) / 1e9, float(times[1])

    # A stall of the host counts as the guest's work, so one sample may be far out.
    shares, before = [], clocks()
    for _ in range(5):
        until = time.monotonic() + 0.2
        while time.monotonic() < until:
            plc.board.set_input(CONTACT, False)
            plc.board.set_input(CONTACT, True)
        after = clocks()
        shares.append((after[0] - before[0]) / (after[1] - before[1]))
        before = after
    assert 0 < statistics.median(shares) < 0.17, shares


def check_outputs_are_safe_unless_the_program_runs(plc, app):
    board = plc.board
    # While the program runs, the three are high, low and low.
    lines = LAMP, PULSE, FORWARD
    settings = LENIENT + f"""
        [task.pressed]
        watchdog = 30s
        [gpio.plain]
        address = %QX1.1
        line = IO{LAMP}
        [gpio.inverted]
        address = %QX1.1
        line = IO{PULSE}
        invert = yes
        [gpio.brake]
        address = %QX1.0
        chip = 9030000.gpio
        offset = {FORWARD}
        safe = on"""
    safe, live = [0, 1, 1], [1, 0, 0]
    earlier = [len(board.gpio_history(line)) for line in lines]

    def wait_for(levels):
        board.wait_until(lambda: [board.gpio(line) for line in lines] == levels)

    plc.run(app, "--stopped", settings=settings)
    wait_for(safe)
    assert "[gpio.plain] and [gpio.inverted] are both driven by the output %QX1.1" in plc.output()
    for command, levels in [("start", live), ("stop", safe), ("start", live),
                            ("set main.divisor 0", safe)]:
        plc.ask(*command.split())
        wait_for(levels)
    plc.wait_state("fault")
    assert plc.get("%QX1.1") == ["TRUE"]
    plc.ask("reset", "--cold")
    wait_for(live)
    assert plc.end() == 0
    # The next daemon takes the lines over without a glitch.
    plc.run(app, "--stopped", settings=settings)
    assert [board.gpio_history(line)[skip:] for line, skip in zip(lines, earlier)] == [
        [1, 0] * 3, [1] + [0, 1] * 3, [1] + [0, 1] * 3]

    # One that is killed can write nothing, and the module's line is the protection.
    plc.ask("start")
    wait_for(live)
    assert board.gpio(OUTPUT_ENABLE) == 1
    plc.end(signal.SIGKILL)
    board.wait_gpio(OUTPUT_ENABLE, 0)


def check_a_line_that_cannot_be_had_is_named_and_none_is_moved(plc):
    for keys, message in [
            ("line = IO9", "no line of any GPIO chip is called 'IO9'"),
            ("chip = 7\noffset = 0", "no GPIO chip is called '7'"),
            ("chip = 9030000.gpio\noffset = 8", "has 8 lines, so none at offset 8"),
            ("line = OUTPUT_ENABLE", f"line {OUTPUT_ENABLE} is in use by 'output-enable'"),
            (f"chip = /dev/main-chip\noffset = {REVERSE}", "[gpio.good] has gpiochip")]:
        settings = plc.put("bad.ini", f"[gpio.good]\naddress = %QX0.0\nline = IO{REVERSE}\n"
                                      f"safe = on\n[gpio.bad]\naddress = %QX0.1\n{keys}\n")
        result = plc.execute("run", "--device", "kernel", "--config", settings)
        assert result.status == 1 and message in result.stderr
        assert "/bad.ini:6: [gpio.bad]: " in result.stderr
    assert plc.board.gpio_events() == []


def test_a_program_is_wired_to_the_lines(new_plc):
    plc = new_plc(cpus=1, node=False, polled_gpio=True)
    app, board = plc.build(WIRED), plc.board
    board.boot().insmod("pram_address=0x5f000000 pram_size=0x100000 "
                        f"output_enable_gpio=9030000.gpio,{OUTPUT_ENABLE}")
    board.run("ln -s /dev/$(basename /sys/bus/amba/devices/9030000.gpio/gpiochip*) /dev/main-chip")
    check_a_line_that_cannot_be_had_is_named_and_none_is_moved(plc)

    board.write_pram(POLLED, b"\x02")
    plc.run(app, settings=SETTINGS)
    check_outputs_follow_inputs(plc)
    check_polling_and_debounce(plc)
    check_chatter(plc)
    plc.ask("load", app)
    assert plc.get("%IX3.0", "%IX3.1") == ["TRUE", "TRUE"]
    assert plc.end() == 0

    check_outputs_are_safe_unless_the_program_runs(plc, app)
