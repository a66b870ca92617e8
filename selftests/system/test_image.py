# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""holdfast image, on what controllers on the soft device have left."""

import json
import os
import shutil

import pytest

from plants import LENIENT
from plc import SoftPlc, build
from tool import holdfast, refusal

SOURCE = """PROGRAM P VAR RETAIN label : STRING[20]; count : DINT; END_VAR VAR n : INT; END_VAR
            n := 1; END_PROGRAM"""
RECIPE = "flour " * 3000 + "the second unit" + " water" * 3000


def settings(retention):
    return LENIENT + f"[soft]\nsize = 1MiB\nstore-size = 1MiB\nretention = {retention}\n"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    app = str(build(SOURCE, folder / "plant.app"))
    for retention in "journal", "store":
        with SoftPlc(folder / retention) as plc:
            plc.run(app, settings=settings(retention))
            plc.ask("set", "main.label", "rye-bread-of-friday")
            plc.ask("set", "main.count", "41")
            plc.ask("store", "put", "recipe", plc.put("recipe", RECIPE))
            assert plc.end() == 0
    return folder


@pytest.fixture
def image(originals, plc, request):
    """The state folder, a store with checkpoints, or a RAM with the store in its second half."""
    kind = getattr(request, "param", "store")
    shutil.copytree(originals / ("store" if kind == "store" else "journal") / "state", plc.state,
                    dirs_exist_ok=True)
    if kind == "ram":
        parts = [(plc.state / name).read_bytes() for name in ("retained.live", "store.img")]
        (plc.state / "ram").write_bytes(b"".join(parts))
    return plc.state / {"folder": "", "store": "store.img", "ram": "ram"}[kind]


every_kind = pytest.mark.parametrize("image", ["folder", "store", "ram"], indirect=True)


def contents(plc):
    return {path: path.read_bytes() for path in plc.state.iterdir() if path.is_file()}


def values(image):
    lines = holdfast("image", "export", image).stdout.splitlines()
    return [line for line in lines if not line.startswith("#")]


def edited(image, *changes):
    text = holdfast("image", "export", image).stdout
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def spoil(image, text):
    data = image.read_bytes()
    assert text in data
    image.write_bytes(data.replace(text, text.upper()))


@every_kind
def test_reading_finds_everything_and_modifies_nothing(plc, image):
    before = contents(plc)
    report = holdfast("image", "check", image).stdout
    assert "bytes, intact" in report
    assert ("last checkpoint: 2" in report) == (image.name == "store.img")
    listed = json.loads(holdfast("image", "list", "--json", image).stdout)
    assert [entry["size"] for entry in listed if entry["name"] == "recipe"] == [len(RECIPE)]
    assert holdfast("image", "get", image, "recipe").stdout == RECIPE
    assert "no whole object 'cake'" in refusal("image", "get", image, "cake")
    assert values(image) == ["main.label = 'rye-bread-of-friday'", "main.count = 41"]
    assert contents(plc) == before


@every_kind
def test_an_import_sets_all_or_nothing(plc, image):
    before = contents(plc)
    bad = edited(image, ("rye", "oat"), ("= 41", "= many"))
    assert "many" in refusal("image", "import", image, "-", input=bad)
    assert contents(plc) == before

    holdfast("image", "import", image, "-", input=bad.replace("many", "-7"))
    assert values(image) == ["main.label = 'oat-bread-of-friday'", "main.count = -7"]
    holdfast("image", "check", image)


@pytest.mark.parametrize("image, retention", [("folder", "journal"), ("store", "store")],
                         indirect=["image"])
def test_the_controller_starts_from_an_import_and_then_has_the_image(plc, image, retention):
    holdfast("image", "import", image, "-", input=edited(image, ("= 41", "= 99")))
    plc.run(settings=settings(retention))
    assert plc.number("main.count") == 99
    for path in [image] + [plc.state / "retained.live"] * (retention == "journal"):
        assert "is in use" in refusal("image", "check", path)


@pytest.mark.parametrize("image", ["store", "ram"], indirect=True)
def test_a_damaged_object_is_reported_and_not_given_out(image):
    spoil(image, b"the second unit")
    assert "damaged: 'recipe'" in holdfast("image", "check", image, status=1).stdout
    assert "it is damaged" in refusal("image", "get", image, "recipe")


def test_damaged_retained_data_is_reported_and_left_alone(plc, image):
    text = edited(image)
    spoil(image, b"label")
    before = contents(plc)
    assert "damaged: the retained data" in holdfast("image", "check", image, status=1).stdout
    assert "damaged" in refusal("image", "export", image)
    assert "damaged" in refusal("image", "import", image, "-", input=text)
    assert contents(plc) == before


def test_a_write_that_was_cut_is_partial_and_stays_unmended(image):
    spoil(image, b"the second unit")
    data = bytearray(image.read_bytes())
    second_header = data.rindex(b"recipe".ljust(96, b"\0")) - 56
    data[second_header:second_header + 4096] = bytes(4096)
    image.write_bytes(data)
    report = holdfast("image", "check", image).stdout
    assert f"partial: 'recipe' has 16376 of {len(RECIPE)} bytes" in report
    assert "(partial: 16376 of" in holdfast("image", "list", image).stdout
    assert image.read_bytes() == data


def test_the_copy_stands_in_for_a_damaged_live_file(originals, plc):
    shutil.copytree(originals / "journal/state", plc.state, dirs_exist_ok=True)
    spoil(plc.state / "retained.live", b"rye-bread")
    holdfast("image", "check", plc.state / "retained.live", status=1)
    assert values(plc.state)[0] == "main.label = 'rye-bread-of-friday'"


def test_what_is_no_image_is_refused(image, tmp_path):
    os.truncate(image, 500000)
    assert "smaller than when" in holdfast("image", "check", image, status=1).stdout
    for content in b"", bytes(1 << 21), b"something else\n" * 200000:
        image.write_bytes(content)
        assert "neither a store nor" in refusal("image", "check", image)
    assert "neither a file nor" in refusal("image", "check", "/dev/null")
    assert "No such file" in refusal("image", "check", tmp_path / "missing")
    assert "takes IMAGE NAME" in refusal("image", "get", image, status=2)
