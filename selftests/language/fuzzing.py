# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs the compiler's fuzz target, with the language tests as its first inputs."""

import os
import re
import subprocess
import sys
from pathlib import Path

from cases import HERE, TOP, expression_program, messages, table

FUZZER = Path(os.environ.get("HOLDFAST_BUILD", TOP / "build")) / "fuzz/fuzz-compiler"


def seeds():
    for path in sorted(HERE.glob("programs/*.st")):
        parts = re.split(r"^(PROGRAM .*?^END_PROGRAM)", path.read_text(), flags=re.M | re.S)
        for program in parts[1::2]:
            yield parts[0] + program
    yield from (path.read_text() for path in [HERE / "traps.st", *sorted(HERE.glob("whole/*.st"))])
    yield from (source.replace("»", "") for _, source, _ in messages())
    for rows in table("expressions.txt").values():
        yield from (expression_program("p", kind, text, "VAR") for kind, text, _ in rows)


def fuzz(folder, *options):
    """Adds to the corpus in the folder, and leaves there any input that fails."""
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    words = set()
    for number, seed in enumerate(seeds()):
        (corpus / f"seed-{number}").write_text(seed, encoding="utf-8")
        words.update(re.findall(r"\b[A-Z][A-Z_]+\b#?", seed))
    (folder / "words").write_text("".join(f'" {word} "\n' for word in sorted(words)))
    # Recording who made each allocation would take most of the time.
    environment = {"ASAN_OPTIONS": "malloc_context_size=0:quarantine_size_mb=8", **os.environ}
    return subprocess.run([FUZZER, corpus, f"-dict={folder}/words", f"-artifact_prefix={folder}/",
                           "-max_len=4096", "-mutate_depth=2", "-timeout=10",
                           *options], env=environment).returncode


if __name__ == "__main__":
    sys.exit(fuzz(Path(sys.argv[1]), *sys.argv[2:]))
