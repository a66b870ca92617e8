# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Adds to a new release's folder all that the product makes. README.md has the steps."""

import argparse
import contextlib
import json
import lzma
import os
import signal
import socket
import subprocess
import tarfile
import tempfile
import threading
from pathlib import Path

from board import PRAM_SIZE, Board, Config
from plc import ARM64, BIN, BoardPlc, SoftPlc, build
from release import NOT_ON_BOARD, Release, fill, isolated

# They run in the release's folder, on a controller that starts with no program.
COMMANDS = """load --cold x86-64.hfa; stop; retained import backup.txt; get main.medium batches;
    set main.share 12; force main.valve 5; get main.share main.valve; unforce main.valve;
    force --persist %QW0 9; unforce --all; store put --priority notes plant.st; store get notes;
    store list; store rm notes; retained export; digest; log; set main.done FALSE; start;
    status; watch --csv --scans 2 main.tiny; change --trial 1m x86-64.hfa; confirm; undo; reset;
    get main.share; reset --cold; get main.medium"""


def furnish(release, plc):
    """From a daemon that has the release's whole settings."""
    if release.pairs:
        plc.ask("switchover", "--force")
        plc.wait_state("run")
        plc.wait(lambda: "@pair" in plc.objects())
    fill(plc)
    if release.forces:
        plc.ask("force", "--persist", "main.valve", "77")


def unowned(member):
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def freeze_folder(release, scratch, retention, end):
    with SoftPlc(scratch / retention) as plc:
        with isolated(plc):
            plc.run(str(release.folder / "x86-64.hfa"),
                    settings=release.settings().replace("journal", retention))
            furnish(release, plc)
            plc.end()
        plc.run(settings=release.stored_settings(retention))
        plc.wait_scans()
        (release.folder / "backup.txt").write_text(plc.ask("retained", "export").stdout)
        plc.end(end)
        with tarfile.open(release.folder / f"soft-{retention}.tar.xz", "x:xz") as archive:
            for path in sorted(filter(Path.is_file, plc.state.iterdir())):
                archive.add(path, path.name, filter=unowned)


def freeze_board(release, scratch):
    with Board(scratch / "board", Config()) as board:
        plc = BoardPlc(board)
        plc.put("pair.key", os.urandom(32))
        plc.power_cycle(plc.put("plant.hfa", (release.folder / "arm64.hfa").read_bytes()),
                        settings=release.settings(NOT_ON_BOARD))
        furnish(release, plc)
        board.cut()
        (release.folder / "board-ram.xz").write_bytes(lzma.compress(board.read_pram(0, PRAM_SIZE)))


def record_requests(release, scratch):
    """The tool talks to the daemon through a relay, which keeps each request's line."""
    def relay():
        while True:
            tool = listener.accept()[0]
            with tool, tool.makefile("rb") as request, socket.socket(socket.AF_UNIX) as daemon:
                lines.append(request.readline())
                daemon.connect(str(plc.state / "control.sock"))
                daemon.sendall(lines[-1] + request.read(json.loads(lines[-1]).get("size", 0)))
                with contextlib.suppress(ConnectionError):
                    while reply := daemon.recv(65536):
                        tool.sendall(reply)

    lines = []
    listener = socket.create_server(str(scratch / "control.sock"), family=socket.AF_UNIX)
    with SoftPlc(scratch / "requests") as plc:
        plc.run(settings=release.stored_settings("journal"))
        threading.Thread(target=relay, daemon=True).start()
        for command in COMMANDS.split(";"):
            subprocess.run([BIN / "holdfast", "--state", scratch, *command.split()], check=True,
                           cwd=release.folder, stdout=subprocess.DEVNULL, timeout=120)
    (release.folder / "requests.jsonl").write_bytes(b"".join(lines))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-only", action="store_true",
                        help="only the application and the stored data for this machine")
    options = parser.parse_args()
    version = subprocess.check_output([BIN / "holdfast", "--version"], text=True).split()[1]
    release = Release(version)
    if (release.folder / "x86-64.hfa").exists():
        parser.error(f"{release.name} is frozen already")
    with tempfile.TemporaryDirectory(prefix="holdfast-") as name:
        scratch = Path(name)
        build(release.folder / "plant.st", release.folder / "x86-64.hfa")
        freeze_folder(release, scratch, "store", signal.SIGTERM)
        freeze_folder(release, scratch, "journal", signal.SIGKILL)
        if not options.data_only:
            record_requests(release, scratch)
            build(release.folder / "plant.st", release.folder / "arm64.hfa", ARM64)
            freeze_board(release, scratch)


if __name__ == "__main__":
    main()
