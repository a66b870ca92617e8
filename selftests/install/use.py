# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What a user who is not root does with an installation, wherever that is."""

import os
import subprocess
import time
from pathlib import Path

HERE = Path(__file__).parent
TOP = HERE.parents[1]


def run(words, **options):
    """The output of a command, which must succeed."""
    done = subprocess.run(words, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{words[-1]}\n{done.stdout}{done.stderr}"
    return done.stdout


def make(*words, folder=TOP):
    """A make that knows nothing of the one that may be running the tests."""
    inherited = ("MAKEFLAGS", "MAKELEVEL", "O", "DESTDIR", "PREFIX")
    return run(["make", "-C", folder, f"-j{os.cpu_count()}", *words],
               env={name: value for name, value in os.environ.items() if name not in inherited})


def wait(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)


def run_example(shell, examples):
    """`shell` runs a script as the user, in a folder of theirs."""
    assert shell("id -u") != "0\n"
    assert shell(f"""
        holdfast build {examples}/bottle-filler.st -o filler.app
        holdfast sim filler.app --scans 2511 --print main.bottles
        export HOLDFAST_STATE=$(mktemp -d -p "$PWD")
        holdfast run filler.app --device soft >&2 &
        trap 'kill $!; wait $!' EXIT
        until holdfast get main.bottles 2>/dev/null | grep -q '= [1-9]'; do
            kill -0 $!
            sleep 0.1
        done
        holdfast set %MW0 330
        holdfast get %MW0
        """) == "main.bottles = 25\n%MW0 = 330\n"


def run_client(shell):
    assert shell("""
        gcc -Wall -Wextra -Werror -x c - -o client $(pkg-config --cflags --libs holdfast)
        ./client "$(mktemp -d -p "$PWD")"
        objdump -p client | sed -n 's|.*NEEDED *libholdfast|libholdfast|p'
        """, input=(HERE / "client.c").read_text()) == "soft: 330 ml\nlibholdfast.so.0\n"
