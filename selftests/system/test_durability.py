# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The order of the system calls that make each file outlive a power cut.

Killing a process loses nothing that it has written, so no other test notices a missing fsync().
These tests run the real programs under strace. A whole file must be written, synced and renamed,
and its folder synced, before the command is answered. Within the store, the order is the one that
the manual's page on the store's format gives.
"""

import json
import os

import pytest

from plants import COUNTER, LENIENT
from plc import Pair, SoftPlc, build
from syscalls import Trace

SMALL = LENIENT + "[soft]\nsize = 1MiB\nstore-size = 1MiB\n"
STORE = "state/store.img"


def replacement(path):
    """The calls that replace a whole file atomically."""
    return (f"write {path}.new", f"sync {path}.new", f"rename {path}.new {path}",
            f"sync {os.path.dirname(path) or '.'}")


def from_first(text, calls):
    texts = calls.texts()
    return texts[texts.index(text):]


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    return str(build(COUNTER, tmp_path_factory.mktemp("app") / "counter.app"))


@pytest.fixture
def trace(plc):
    """Traces the daemon of the fixture `plc`, whose files are in the folder "state"."""
    made = Trace(plc.folder)
    plc.launcher = made.wrapper
    return made


@pytest.fixture
def storeless(plc, trace, app):
    """A stopped controller with no store, which therefore keeps each thing in a file."""
    return plc.spoil_store().run(app, "--stopped", settings=SMALL)


def test_a_built_application(tmp_path):
    trace = Trace(tmp_path)
    calls = trace.run_tool("build", COUNTER, "-o", trace.root / "counter.app")
    calls.expect(*replacement("counter.app"))


def test_each_new_folder_on_the_way_to_the_state(plc, trace):
    plc.command[-1] = str(plc.folder / "site/line")
    plc.run(settings=SMALL)
    trace.calls().expect("mkdir site", "sync .", "mkdir site/line", "sync site")


def test_a_new_store_exists_before_anything_is_put_into_it(plc, trace):
    plc.run(settings=SMALL)
    assert from_first(f"write {STORE}", trace.calls())[1:3] == [f"sync {STORE}", "sync state"]


def test_a_put_and_a_removal_in_the_store(plc, trace):
    # The event log is the store's only other writer, and must have finished.
    last = json.loads(plc.run(settings=SMALL).ask("log", "--json").stdout)[-1]
    plc.wait(lambda: last["text"] in plc.execute("store", "get", "@log/0").stdout)

    put = trace.ask(plc, "store", "put", "recipe", plc.put("recipe", "two eggs"))
    assert put.verbs_on(STORE) == ["write", "sync", "write"]
    # Only the second copy of the header may follow the sync.
    assert [call.text for call in put[-2:]] == [f"sync {STORE}", f"write {STORE}"]
    assert "HFOBJECT" in put[-1].arguments and any("two eggs" in call.arguments for call in put)

    assert trace.ask(plc, "store", "rm", "recipe").verbs_on(STORE) == ["sync", "write", "sync"]


def test_the_copy_of_the_retained_data(plc, trace, app):
    """It is made at the load, in the background, and when the daemon ends."""
    plc.run(app, settings=SMALL + "sync-interval = 10ms\n").ask("set", "main.label", "precious")
    plc.wait(lambda: b"precious" in (plc.state / "retained.copy").read_bytes())
    assert plc.end() == 0
    trace.calls().expect(*replacement("state/retained.copy"))


def test_the_live_retained_data_is_synced_when_the_daemon_ends(plc, trace, app):
    """The file is written through a mapping, so nothing can change it after the unmapping."""
    plc.run(app, settings=SMALL).wait_scans()
    assert plc.end() == 0
    trace.calls().expect("unmap state/retained.live", "sync state/retained.live")


def test_an_application_in_the_folder(storeless, trace):
    """It is whole before the retained data names it, and the old one stays until then."""
    other = storeless.build("PROGRAM P VAR RETAIN n : INT; END_VAR n := 1; END_PROGRAM")
    calls = trace.ask(storeless, "load", other)
    stage, switch = replacement("state/application.next"), replacement("state/retained.copy")
    keep = "rename state/application.next state/application", "sync state"
    for order in stage, keep:
        calls.expect(*order)
    after_staging = from_first(stage[2], calls)
    assert switch[2] in after_staging[:after_staging.index(keep[0])]


def test_persistent_forces_in_the_folder(storeless, trace):
    trace.ask(storeless, "force", "--persist", "main.divisor", "2").expect(
        *replacement("state/forces"))
    trace.ask(storeless, "unforce", "--all").expect("unlink state/forces", "sync state")


def test_a_pairs_epoch_in_the_folder(plc, trace, app):
    """A preferred node that has never met its peer becomes the primary alone, and records that."""
    pair = Pair(plc.spoil_store(), SoftPlc(plc.folder / "absent"), more=SMALL, peer_wait="1s")
    pair.run(plc, app)
    pair.wait_role(plc, "primary")
    plc.wait((plc.state / "pair").exists)
    assert plc.end() == 0
    trace.calls().expect(*replacement("state/pair"))


def test_the_event_log_in_the_folder(storeless, trace):
    entry = "write state/events.log", "sync state/events.log"
    with (storeless.state / "events.log").open("a") as log:
        log.write("x" * (256 << 10) + "\n")
    trace.ask(storeless, "start").expect(
        "rename state/events.log state/events.log.old", *entry, "sync state")
    assert storeless.end() == 0
    calls = trace.calls()
    calls.expect(*entry)
    # The first entry has created the file.
    first = next(call for call in calls if call.text == entry[0])
    assert from_first(entry[0], calls.of(first.thread))[:3] == [*entry, "sync state"]


def test_a_file_is_removed_only_when_the_store_has_synced_what_it_held(storeless, trace):
    storeless.ask("force", "--persist", "main.divisor", "2")
    storeless.ask("store", "format", "--erase")
    assert storeless.end() == 0
    calls = trace.calls()
    texts = [call.text for call in calls]
    objects = {"application": "@application/", "forces": "@forces", "events.log": "@log/"}
    for file, name in objects.items():
        begun = next(at for at, call in enumerate(calls)
                     if call.text == f"write {STORE}" and name in call.arguments)
        assert f"sync {STORE}" in texts[begun:texts.index(f"unlink state/{file}")], file
    # A file of forces that came back would be preferred to the store's object.
    calls.expect("unlink state/forces", "sync state")


def import_into(plc, app, retention, image):
    plc.run(app, settings=SMALL + f"retention = {retention}\n")
    assert plc.end() == 0
    return Trace(plc.folder).run_tool("image", "import", plc.folder / image, "-",
                                      input=b"main.label = 'imported'\n").verbs_on(image)


def test_an_import_into_an_image_of_persistent_ram(plc, app):
    """The values are synced before the mark that makes them count is written, and so is that."""
    verbs = import_into(plc, app, "journal", "state/retained.live")
    assert verbs[:4] == ["write", "sync"] * 2 and verbs[-1] == "sync"


def test_an_import_into_an_image_of_a_store(plc, app):
    """The checkpoint is durable at the sync. The voucher after it need not be."""
    assert import_into(plc, app, "store", STORE) == ["write", "sync", "write"]
