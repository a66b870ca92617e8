# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Each lock that a task, a driver or a pair's thread takes in the running daemon inherits priority.

board/test_inversion.py shows that such a lock prevents a priority inversion.
"""

import os
import signal
from collections import namedtuple

from board import BUILD
from duo import program
from plants import use_store_block
from plc import Modbus, free_port
from plc.broker import Broker
from plc.web import Web

# These never run at a real-time priority, so a lock that only they take need not inherit one.
ORDINARY_THREADS = {"main", "hf-sync", "hf-store"}

# `addr2line -e holdfastd CALL` gives the line that takes the lock.
Taking = namedtuple("Taking", "lock kind call thread")


def test_only_ordinary_threads_take_locks_that_do_not_inherit_priority(duo):
    broker = duo.stack.enter_context(Broker(duo.a.folder / "broker")).start()
    heard, port, web = broker.listen("line/#"), free_port(), Web()
    duo.own[duo.a] = (f"{web.settings}[modbus]\nlisten = {port}\n[mqtt]\nprefix = line\n"
                      f"broker = 127.0.0.1:{broker.port}\nwritable = main.setpoint\n")
    record = duo.a.folder / "locks.txt"
    duo.a.launcher = ["env", f"LD_PRELOAD={BUILD}/selftests/pair/lock_recorder.so",
                      f"ASAN_OPTIONS={os.environ.get('ASAN_OPTIONS', '')}:verify_asan_link_order=0",
                      f"LOCK_RECORD={record}"]

    # Node a uses every service as the primary, and then follows as the standby.
    a, b = duo.begin()
    duo.wait_live()
    with Modbus(port) as hmi:
        hmi.write_register(1024, 1)
    heard.wait("line/state")
    broker.publish("line/set/main.setpoint", "3")
    assert heard.wait("line/result/main.setpoint") == {"ok": True}
    assert web.api("status")["role"] == "primary"
    assert use_store_block(a, "main.save") == 0
    a.ask("force", "main.batches", "1")
    a.ask("change", duo.build(program(3)))
    a.ask("watch", "--csv", "--scans", "2", "main.n")
    a.send(signal.SIGPWR)
    duo.wait_role(b, "primary")
    assert duo.wait_synced() == (b, a)
    assert a.end() == 0

    takings = [Taking(*line.split(" ", 3)) for line in record.read_text().splitlines()]
    assert {"hf/cyclic", "hf-supervisor"} <= {taking.thread for taking in takings}
    assert [taking for taking in takings
            if taking.kind != "inherits" and taking.thread not in ORDINARY_THREADS] == []
