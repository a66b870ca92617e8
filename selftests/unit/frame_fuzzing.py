# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs the frames' fuzz target. tools/fuzz/frames.c says what an input is."""

import os
import struct
import subprocess
import sys
from pathlib import Path

BUILD = Path(os.environ.get("HOLDFAST_BUILD", Path(__file__).parents[2] / "build"))
BEGIN, PAGE, END, COMMIT, SWITCH = range(1, 6)
NUMBER, SEAL, LOAD, RESTART = 1, 2, 4, 8
SIZE = os.sysconf("SC_PAGESIZE")


def frame(kind, *body):
    return struct.pack(f"<2sBBI{len(body) + 5}Q", b"HF", 1, kind, len(body) + 6, 0, 1, 2, *body,
                       0, 0)


def record(index, *values):
    return len(values) << 32 | index, *values


def step(*frames, flags=0):
    data = b"".join(frames)
    return struct.pack("<HH4x", NUMBER | SEAL | flags, len(data)) + data


def seeds():
    commit = frame(COMMIT, *record(1, 5, 6), *record(SIZE // 8 - 1, 7))
    switch = frame(SWITCH, 9, *record(3, 8))
    begin, page = frame(BEGIN, 1, SIZE), frame(PAGE, *record(0, 1, 2, 3))
    copy = step(begin, page, commit, frame(END), flags=LOAD)
    return [copy + step(commit) + step(commit, commit),
            copy + step(switch, commit, flags=LOAD) + step(commit),
            copy + step(frame(BEGIN, 2, 2 * SIZE), switch) + step(frame(END), flags=RESTART) + copy,
            step(begin) + step(page) + step(frame(END)) + step(commit, flags=RESTART | LOAD)]


def fuzz(folder, *options):
    """Adds to the corpus in the folder, and leaves there any input that fails."""
    for name in "corpus", "device":
        (folder / name).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds()):
        (folder / f"corpus/seed-{number}").write_bytes(seed)
    environment = {"ASAN_OPTIONS": "malloc_context_size=0:quarantine_size_mb=8", **os.environ,
                   "FUZZ_FRAMES_DEVICE": folder / "device"}
    return subprocess.run([BUILD / "fuzz/fuzz-frames", folder / "corpus", "-max_len=1024",
                           f"-artifact_prefix={folder}/", "-timeout=60", *options],
                          env=environment).returncode


if __name__ == "__main__":
    sys.exit(fuzz(Path(sys.argv[1]), *sys.argv[2:]))
