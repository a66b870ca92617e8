# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""STORE_WRITE and STORE_READ with the module's store."""

from plants import LENIENT, RECIPES, use_store_block


def test_a_recipe_outlives_a_power_cut(new_plc):
    plc = new_plc()
    app = plc.build(RECIPES)
    plc.power_cycle(app, settings=LENIENT)
    plc.ask("set", "main.edited.volume", "500")
    assert use_store_block(plc, "main.save") == 0
    plc.power_cycle(app, settings=LENIENT)
    assert use_store_block(plc, "main.fetch") == 0
    assert plc.get("main.seen", "main.fetched.label", "main.fence") == ["500", "'cola'", "77"]


def test_a_board_with_no_store(new_plc):
    plc = new_plc(persistent_ram=False)
    plc.power_cycle(plc.build(RECIPES), settings=LENIENT)
    assert [use_store_block(plc, block) for block in ("main.save", "main.fetch")] == [5, 5]
