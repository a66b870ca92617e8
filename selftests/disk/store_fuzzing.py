# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Runs the store's fuzz target, whose inputs are changes to a store of version 1."""

import os
import subprocess
import sys
from pathlib import Path

import version1

BUILD = Path(os.environ.get("HOLDFAST_BUILD", Path(__file__).parents[2] / "build"))


def fuzz(folder, *options):
    """Adds to the corpus in the folder, and leaves there any input that fails."""
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    (folder / "base").write_bytes(version1.store())
    for block, _ in version1.pieces():
        for field in (2, 10, 11, 12, 13, 38):
            (corpus / f"seed-{block}-{field}").write_bytes(bytes([block, 0, field, 0, 1, 0, 0, 0]))
    environment = {"ASAN_OPTIONS": "malloc_context_size=0:quarantine_size_mb=8", **os.environ,
                   "FUZZ_STORE_BASE": folder / "base"}
    return subprocess.run([BUILD / "fuzz/fuzz-store", corpus, f"-artifact_prefix={folder}/",
                           "-max_len=256", "-len_control=0", "-timeout=20", *options],
                          env=environment).returncode


if __name__ == "__main__":
    sys.exit(fuzz(Path(sys.argv[1]), *sys.argv[2:]))
