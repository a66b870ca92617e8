# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The manual's first program does what the page says, and every reference to a page resolves."""

import os
import re
import signal
import subprocess

from plc import BIN, ROOT

INDEX = ROOT / "docs/README.md"
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*ROOT.glob("*.md"), *MANUAL, *ROOT.glob("selftests/**/*.md"), *ROOT.glob("tools/**/*.md")]
SOURCES = "Makefile debian dist dts examples include kernel mk selftests tools user".split()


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
    plc.run(str(tmp_path / "pump.st")).wait_scans()
    follow(running)
    follow(changing)
    plc.end(signal.SIGKILL)
    plc.run().wait_scans()
    follow(returning)


def prose(page):
    """The page without its code blocks, where a line that starts with # is not a heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def links(page):
    """The file and the anchor, which may be empty, of each link within the source tree."""
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page)):
        path, _, anchor = link.partition("#")
        yield (page.parent / path if path else page).resolve(), anchor


def test_every_link_leads_somewhere():
    assert [f"{page}: {target}#{anchor}" for page in PAGES for target, anchor in links(page)
            if not target.exists() or anchor and anchor not in anchors(target)] == []


def test_the_index_lists_every_page():
    listed = {target for target, _ in links(INDEX)}
    assert [page for page in MANUAL if page != INDEX and page.resolve() not in listed] == []
    assert INDEX.resolve() in {target for target, _ in links(ROOT / "README.md")}


def test_every_page_that_the_source_names_exists():
    """Comments, makefiles and man pages name a page by its path from the top of the tree."""
    mentions = subprocess.check_output(
        ["grep", "-rIoE", "--exclude-dir=[0-9]*.[0-9]*", r"docs/[a-zA-Z/-]+\.md", *SOURCES],
        cwd=ROOT, text=True).splitlines()
    assert [line for line in mentions if not (ROOT / line.rpartition(":")[2]).exists()] == []
