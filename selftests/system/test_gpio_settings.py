# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""Mistakes in [gpio.NAME] that show without a GPIO chip."""

import pytest

LINE = "chip = /no/such/chip\noffset = 0\n"


@pytest.mark.parametrize("content, message", [
    (f"[gpio.a]\n{LINE}", "plant.ini:2: [gpio.a]: it needs an 'address' that is"),
    (f"[gpio.a]\naddress = %QW0\n{LINE}", "input or output bit"),
    (f"[gpio.a]\naddress = %IB0\n{LINE}", "input or output bit"),
    (f"[gpio.a]\naddress = %MX0.0\n{LINE}", "input or output bit"),
    ("[gpio.a]\naddress = %IX0.0\noffset = 1\n", "either a 'line' by name, or a 'chip' and"),
    (f"[gpio.a]\naddress = %IX0.0\nline = x\n{LINE}", "either a 'line' by name, or a 'chip' and"),
    (f"[gpio.a]\naddress = %IX0.0\nsafe = on\n{LINE}", "'drive' and 'safe' are for outputs"),
    (f"[gpio.a]\naddress = %QX0.0\ndebounce = 5ms\n{LINE}", "'debounce' and 'poll' are for inputs"),
    (f"[gpio.a]\naddress = %IX2.1\n{LINE}[gpio.b]\naddress = %IX2.1\n{LINE}",
     "plant.ini:6: [gpio.b]: [gpio.a] and [gpio.b] both give the input %IX2.1"),
    (f"[gpio.a]\naddress = %IX0.0\n{LINE}", "cannot open /no/such/chip: No such file"),
    ("[gpio.a]\naddress = %IX0.0\nchip = FOLDER/plant.ini\noffset = 0\n", "it is not a GPIO chip"),
    ("".join(f"[gpio.n{i}]\naddress = %IX{i}.0\n{LINE}" for i in range(257)),
     "[gpio.n256]: there can be at most 256 GPIO lines"),
], ids=lambda value: value[-24:])
def test_a_mistake_is_named_and_nothing_runs(plc, content, message):
    settings = plc.put("plant.ini", content.replace("FOLDER", str(plc.folder)))
    result = plc.execute("run", "--device", "soft", "--config", settings)
    assert result.status == 1 and message in result.stderr
