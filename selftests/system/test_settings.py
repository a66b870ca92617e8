# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The settings file, as people write and save it."""

import pytest

from plants import COUNTER
from plc import build

GOOD = "; Füller\n[task.cyclic]\n  watchdog = 1m5s   ; T1\n  retries = 3 # more\n"


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(COUNTER, tmp_path_factory.mktemp("app") / "counter.app"))


@pytest.mark.parametrize("content", [
    GOOD.encode(), GOOD.encode("utf-8-sig"), GOOD.encode("utf-16"), GOOD.encode("utf-16-be"),
    GOOD.encode("cp1252"), GOOD.replace("\n", "\r\n").encode(), GOOD.replace("\n", "\r").encode(),
    GOOD.upper().encode(), GOOD.replace("1m5s", "T#65s").rstrip().encode(),
    GOOD.replace(" ", "\N{NO-BREAK SPACE}").encode(),
], ids="utf-8 bom utf-16 utf-16-be cp1252 crlf cr upper literal nbsp".split())
def test_every_usual_form_means_the_same(plc, app, content):
    plc.run(app, "--config", plc.put("plant.ini", content))
    assert plc.task("cyclic")["watchdog_ns"] == 65 * 10**9


def test_the_default_watchdog_is_ten_intervals_and_at_least_250_ms(plc, app):
    assert plc.run(app, "--stopped").task("cyclic")["watchdog_ns"] == 250 * 10**6
    plc.ask("load", plc.build("""
        PROGRAM P VAR n : INT; END_VAR n := 1; END_PROGRAM
        CONFIGURATION c RESOURCE r ON PLC
          TASK t(INTERVAL := T#2s, PRIORITY := 1); PROGRAM main WITH t : P;
        END_RESOURCE END_CONFIGURATION"""))
    assert plc.task("t")["watchdog_ns"] == 20 * 10**9


@pytest.mark.parametrize("content, message", [
    ("[task.cyclic]\n\nwachdog = 5ms\n",
     "plant.ini:3: unknown key 'wachdog' in [task.cyclic]; the nearest known key is 'watchdog'"),
    ("[tsak.cyclic]\nretries = 1\n",
     "unknown section [tsak.cyclic]; the nearest known one is [task]"),
    ("[task]\nretries = 1\n", "must be written [task.NAME]"),
    ("retries = 1\n", "plant.ini:1: a key must come after a [section]"),
    ("[task.cyclic]\nwatchdog = 50\n", "plant.ini:2: watchdog:"),
    ("[task.cyclic]\nwatchdog = 1us\n", "1us is not within 100us to 1d"),
    ("[task.cyclic]\nretries = -1\n", "-1 is not within 0 to 100"),
    ("[task.cyclic]\nretries = 2x\n", "'2x' is not a whole number"),
    ("[task.cyclic]\nretries =\n", "the value is missing"),
    ("[task.cyclic]\nretries = 1\n[task.CYCLIC]\nretries = 2\n",
     "plant.ini:4: 'retries' is set twice"),
    ("[task.cyclic]\nretries\n", "plant.ini:2: expected [section] or key = value"),
    ("[task.cyclic] watchdog = 5ms\n", "plant.ini:1: a key must not be on its [section]'s line"),
    ("[task.cyclic]\ncpu = 1000\n", "task cyclic: the settings ask for CPU 1000"),
    ("[soft]\nretention = flash\n", "plant.ini:2: retention: 'flash' is not journal or store"),
    ("[store]\ncheckpoint-interval = 1us\n", "1us is not within 1ms to 1d"),
    ("[soft]\nsize = 3 bananas\n", "is not a size"),
    ("[soft]\nsize = " + "1" * 300 + "\n", "plant.ini:2: the line is longer"),
    ("[controller]\nhardware-watchdog = plant.ini\n", "plant.ini is not a hardware watchdog"),
    ("[soft]\0\0\0", "not text"),
], ids=lambda value: value[-24:])
def test_a_mistake_is_named_and_nothing_runs(plc, app, content, message):
    result = plc.execute("run", "--device", "soft", app, "--config", plc.put("plant.ini", content))
    assert result.status == 1 and message in result.stderr
    assert (plc.folder / "plant.ini").read_text() == content


def test_settings_for_a_task_that_does_not_exist_are_pointed_out(plc, app):
    plc.run(app, settings="[task.cylic]\nretries = 1\n")
    assert "[task.cylic] do not apply" in plc.output() and "'cyclic'" in plc.output()


def test_a_title_may_be_long_and_have_a_remark_after_it(plc):
    name = "a_task_whose_name_says_at_some_length_what_it_is_for"
    app = plc.build(f"""PROGRAM P VAR n : DINT; END_VAR n := n + 1; END_PROGRAM
        CONFIGURATION c RESOURCE r ON PLC
          TASK {name}(INTERVAL := T#10ms, PRIORITY := 1); PROGRAM main WITH {name} : P;
        END_RESOURCE END_CONFIGURATION""")
    plc.run(app, settings=f"[task.{name}] (the only one)\nwatchdog = 7s\n")
    assert plc.task(name)["watchdog_ns"] == 7 * 10**9
