# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The programs that the controller's tests run, and what must hold of each."""

from pathlib import Path

HERE = Path(__file__).parent
COUNTER = HERE / "counter.st"
EVENTS = HERE / "events.st"
HEAVY_COMMIT = HERE / "heavy_commit.st"
HISTORY = HERE / "history.st"
MIXER = HERE / "mixer.st"
PAGES = HERE / "pages.st"
RECIPES = HERE / "recipes.st"
SHOWCASE = HERE / "showcase.st"
SOAK = HERE / "soak.st"
STATIONS = HERE / "stations.st"
THREE_TASKS = HERE / "three_tasks.st"
WIRED = HERE / "wired.st"

# For tests that are not about deadlines, on a machine that may stall.
LENIENT = "[task.cyclic]\nwatchdog = 30s\n"
MIXER_SETTINGS = LENIENT + "[task.slow]\nwatchdog = 30s\n"

THREE_TASKS_NAMES = ("fastFirst fastLast hogFirst hogLast slowFirst slowLast flags "
                     "a.scans a.wrong c.scans c.wrong %QX0.0 %QX0.1").split()


def mixer(*edits):
    """The text of mixer.st, with each (old, new) replaced."""
    text = MIXER.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return text


def line_of(source, text):
    """FILE:LINE: of the one line that holds the text."""
    number, = (n for n, line in enumerate(source.read_text().splitlines(), 1) if text in line)
    return f"{source.name}:{number}:"


def whole_scan_of_pages(plc):
    """Checks that pages.st is exactly as its scan n left it, and returns n."""
    count, *rings = plc.get("main.n", *(f"main.page[{i}].ring" for i in range(40)))
    n = int(count)
    expected = [max(0, n - (n - slot) % 8) for slot in range(8)]
    assert rings == [str(expected)] * 40, f"not the state after scan {n}"
    return n


def check_three_tasks(values):
    """The values of THREE_TASKS_NAMES must be those of whole scans, with no write lost."""
    fast, slow = int(values["a.scans"]), int(values["c.scans"])
    assert int(values["fastFirst"]) == int(values["fastLast"]) == fast, values
    assert int(values["slowFirst"]) == int(values["slowLast"]) == slow, values
    assert values["hogFirst"] == values["hogLast"], values
    assert int(values["flags"]) == fast % 2 + 2 * (slow % 2), values
    assert (values["%QX0.0"] == "TRUE", values["%QX0.1"] == "TRUE") == (fast % 2, slow % 2), values
    assert values["a.wrong"] == values["c.wrong"] == "0", values


def use_store_block(plc, block):
    """Takes a STORE_WRITE or a STORE_READ through one request, and returns its ERROR_ID."""
    outputs = f"{block}.DONE", f"{block}.ERROR"
    plc.ask("set", f"{block}.EXECUTE", "TRUE")
    plc.wait(lambda: "TRUE" in plc.get(*outputs))
    error = plc.number(f"{block}.ERROR_ID")
    plc.ask("set", f"{block}.EXECUTE", "FALSE")
    plc.wait(lambda: "TRUE" not in plc.get(*outputs))
    return error


def furnace(gain="2", variables="", retained="batches : INT;", statements="", interval="10ms",
            tasks="", pous=""):
    """A program to be edited. The instance "count" is never touched, and counts the scans."""
    return f"""
        PROGRAM Tally VAR RETAIN n : DINT; END_VAR n := n + 1; END_PROGRAM
        PROGRAM Furnace
          VAR RETAIN {retained} END_VAR
          VAR output, zero, starts, soaked : DINT; soak : TON; lit : R_TRIG; {variables} END_VAR
          lit(CLK := TRUE);
          IF lit.Q THEN starts := starts + 1; END_IF;
          soak(IN := TRUE, PT := T#1h);
          soaked := TIME_TO_DINT(soak.ET);
          output := 10 * ({gain});
          {statements}
        END_PROGRAM
        {pous}
        CONFIGURATION plant
          VAR_GLOBAL ring : BOOL; END_VAR
          RESOURCE cpu ON PLC
            TASK cyclic(INTERVAL := T#{interval}, PRIORITY := 1);
            PROGRAM main WITH cyclic : Furnace;
            PROGRAM count WITH cyclic : Tally;
            {tasks}
          END_RESOURCE
        END_CONFIGURATION"""


def spoil(path):
    """Inverts all but the label, so that neither the marks nor the data are intact."""
    with path.open("r+b") as file:
        file.seek(32)
        content = file.read(4000)
        file.seek(32)
        file.write(bytes(byte ^ 0xff for byte in content))
