# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Records with strace what a program does to its files, and in which order."""

import itertools
import os
import re
import subprocess
from collections import namedtuple
from pathlib import Path

from plc import BIN

# The system calls that are recorded, and the verb that stands for each in a test.
VERBS = {name: verb for verb, names in {
    "write": "write writev pwrite64 pwritev fallocate",
    "sync": "fsync fdatasync",
    "rename": "rename renameat renameat2",
    "unlink": "unlink unlinkat",
    "mkdir": "mkdir mkdirat",
    "map": "mmap",
    "unmap": "munmap",
    "accept": "accept accept4",
    "reply": "sendto sendmsg",
}.items() for name in names.split()}

# The text is the verb and the paths, as in "rename state/forces.new state/forces". The arguments
# are as strace prints them, with the first 160 bytes of any data.
Call = namedtuple("Call", "thread text arguments")


def without_repeats(items):
    return [item for item, _ in itertools.groupby(items)]


class Calls(list):
    """Successful calls, in the order in which they returned."""

    def texts(self):
        """A run of equal calls counts as one, here and below."""
        return without_repeats(call.text for call in self)

    def of(self, thread):
        return Calls(call for call in self if call.thread == thread)

    def verbs_on(self, path):
        return without_repeats(call.text.split()[0] for call in self
                               if call.text.split()[1:] == [path])

    def expect(self, *order):
        """Some thread makes the first call, and each time that one does, the others come next.

        Threads are kept apart, so that one's sync of a folder cannot stand in for another's.
        """
        found = set()
        for thread in {call.thread for call in self}:
            own = self.of(thread).texts()
            found |= {tuple(own[at:at + len(order)])
                      for at, text in enumerate(own) if text == order[0]}
        assert found == {order}, f"expected {order}, and found {found} in {self.texts()}"


class Trace:
    """Follows the files under `root`, and names them relative to it."""

    def __init__(self, root):
        self.root = root.resolve()
        self.log = self.root / "strace.txt"
        # LeakSanitizer cannot work in a traced process. With -D the program keeps its process id.
        self.wrapper = [
            "env", f"ASAN_OPTIONS={os.environ.get('ASAN_OPTIONS', '')}:detect_leaks=0",
            "strace", "-D", "-f", "--seccomp-bpf", "-qq", "-y", "-z", "-s160", "-e", "signal=none",
            "-e", "trace=" + ",".join(f"?{name}" for name in VERBS), "-o", str(self.log)]

    def _paths(self, verb, arguments):
        if verb in ("rename", "unlink", "mkdir"):
            # strace shows a descriptor as 3</its/path>, and a name may be relative to one.
            paths = [os.path.join(folder, name) for folder, name
                     in re.findall(r'(?:<(/[^>]*)>, )?"([^"]+)"', arguments)]
        else:
            paths = re.findall(r'^[^"<]*<(/[^>]*)>', arguments)
        # The name of a temporary file holds the id of the thread that writes it.
        return [re.sub(r"\.\d+\.new$", ".new", os.path.relpath(path, self.root))
                for path in paths if Path(path).is_relative_to(self.root)]

    def calls(self):
        """All so far. strace logs a call before it lets the calling thread go on."""
        calls, mapped = Calls(), {}
        for thread, name, arguments, result in re.findall(r"^(\d+) +(\w+)\((.*)\) += (\w+).*\n",
                                                          self.log.read_text(), re.M):
            verb = VERBS[name]
            paths = self._paths(verb, arguments)
            if verb == "map":
                mapped[result] = paths
            elif verb == "unmap":
                paths = mapped.pop(arguments.partition(",")[0], [])
            if paths or verb in ("accept", "reply"):
                calls.append(Call(thread, " ".join([verb, *paths]), arguments))
        return calls

    def run_tool(self, *words, **options):
        """Returns the calls of one run of holdfast."""
        subprocess.run([*self.wrapper, BIN / "holdfast", *words], check=True, timeout=120,
                       **options)
        return self.calls()

    def ask(self, plc, *words):
        """Returns what the traced daemon does between accepting a command and replying to it."""
        def answered():
            calls = self.calls()
            texts = [call.text for call in calls]
            start = len(texts) - texts[::-1].index("accept")
            return "reply" in texts[start:] and [Calls(calls[start:texts.index("reply", start)])]

        plc.ask(*words)
        return plc.wait(answered)[0]
