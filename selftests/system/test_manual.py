# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The manual's first program does what the page says, and its links lead somewhere."""

import os
import re
import signal
import subprocess

from plc import BIN, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_a_first_program(plc, tmp_path):
    page = (ROOT / "docs/guide/first-program.md").read_text()
    (tmp_path / "pump.st").write_text(re.search(r"```iecst\n(.*?)```", page, re.S)[1])
    trying, running, changing, returning = re.findall(r"```console\n(.*?)```", page, re.S)
    environment = {**os.environ, "PATH": f"{BIN}:{os.environ['PATH']}",
                   "HOLDFAST_STATE": str(plc.state)}

    def follow(passage):
        for command, shown in re.findall(r"^\$ (.*)\n([^$]*)", passage, re.M):
            assert subprocess.check_output(command, shell=True, cwd=tmp_path, env=environment,
                                           text=True, timeout=120) == shown
            if plc.process:
                plc.wait_scans()

    follow(trying)
    plc.run(str(tmp_path / "pump.st"))
    follow(running)
    follow(changing)
    plc.end(signal.SIGKILL)
    plc.run()
    follow(returning)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere_and_every_page_is_listed():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or anchor and anchor not in anchors(target):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme] == []
