# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""The address that moves with the role, as an HMI in the plant sees it."""

import contextlib
import json
import signal

import pytest

from plc import Modbus, ModbusError, Pair
from plc.namespaces import SERVICE, Site

SOURCE = "PROGRAM P VAR setpoint AT %MW0 : UINT; n : DINT; END_VAR n := n + 1; END_PROGRAM"
SETPOINT = 1024
NO_ANNOUNCEMENTS = f"""table arp t {{ chain c {{
    type filter hook input priority 0; arp operation request arp saddr ip {SERVICE} drop; }}; }}"""


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path) as made:
        # The plant never doubts what it has learnt, so only an announcement can change its mind.
        made.plant.ip("ntable change name arp_cache dev lan base_reachable 3600000 "
                      "delay_probe 3600000")
        yield made


def make_pair(site, address=f"{SERVICE}/24", interface="lan"):
    return Pair(site.a, site.b, site.paths, "[modbus]\nlisten = 0.0.0.0:502\n", heartbeat="200ms",
                service_address=address, service_interface=interface)


def show(namespace, *words):
    return json.loads(namespace.run("ip", "-json", *words))


def addresses(node):
    link, = show(node.namespace, "-4", "address", "show", "lan")
    return [entry["local"] for entry in link["addr_info"]]


def wait_holder(site, holder):
    nodes = site.a, site.b
    site.a.wait(lambda: [node for node in nodes if SERVICE in addresses(node)] == [holder])


def plant_points_at(site, node):
    known = [entry.get("lladdr") for entry in show(site.plant, "neighbour", "show", SERVICE)]
    return known == [show(node.namespace, "link", "show", "lan")[0]["address"]]


def exchange(site, value):
    """Connects, as often as it takes, and writes the setpoint. Returns what that had been."""
    def attempt():
        with (contextlib.suppress(OSError, ModbusError),
              Modbus(site.plant.connect(SERVICE, 502, timeout=0.2)) as hmi):
            hmi.socket.settimeout(60)
            before = hmi.registers(SETPOINT)
            hmi.write_register(SETPOINT, value)
            return before

    return site.a.wait(attempt)[0]


def test_an_hmi_finds_each_new_primary_at_the_same_address(site):
    pair = make_pair(site).start(SOURCE)
    wait_holder(site, site.a)
    assert exchange(site, 11) == 0
    assert site.a.status()["redundancy"]["service_address"] == "ok"

    site.a.ask("switchover")
    assert exchange(site, 22) == 11
    wait_holder(site, site.b)

    assert pair.wait_synced() == (site.b, site.a)
    site.b.end(signal.SIGKILL)
    assert exchange(site, 33) == 22
    # No daemon is there to remove it.
    wait_holder(site, site.a)
    assert plant_points_at(site, site.a)

    pair.run(site.b)
    assert pair.wait_synced() == (site.a, site.b)
    assert site.a.end() == 0
    assert addresses(site.a) == [site.a.lan]
    assert exchange(site, 44) == 33


def test_it_is_the_announcement_that_turns_the_plant(site):
    make_pair(site).start(SOURCE)
    exchange(site, 1)
    site.plant.nft(NO_ANNOUNCEMENTS)
    site.a.ask("switchover")
    wait_holder(site, site.b)
    with pytest.raises(OSError):
        site.plant.connect(SERVICE, 502, timeout=0.2)
    assert plant_points_at(site, site.a)

    site.plant.nft()
    site.b.wait(lambda: plant_points_at(site, site.b))
    site.plant.connect(SERVICE, 502).close()


def test_a_daemon_that_returns_at_once_removes_what_it_left(site):
    pair = make_pair(site).start(SOURCE)
    wait_holder(site, site.a)
    site.a.end(signal.SIGKILL)
    pair.run(site.a)
    assert addresses(site.a) == [site.a.lan]


def refusal(site, **settings):
    before = addresses(site.a)
    with pytest.raises(RuntimeError) as caught:
        make_pair(site, **settings).run(site.a)
    assert site.a.exit_status() == 1 and addresses(site.a) == before
    assert "settings.ini" in str(caught.value)
    return str(caught.value)


def test_bad_settings_are_refused_by_name(site):
    for address in (SERVICE, f"{SERVICE}/", f"{SERVICE}/0", f"{SERVICE}/33", f"{SERVICE}/24x",
                    "plc/24", "fd00::1/64"):
        assert f"'{address}' is no IPv4 address with a prefix" in refusal(site, address=address)
    for address in "0.0.0.0/8", "224.0.0.1/24", "10.0.2.0/24", "10.0.2.255/24":
        assert f"'{address}' is not one that a host can have" in refusal(site, address=address)
    assert "no network interface 'eth9'" in refusal(site, interface="eth9")


def test_the_nodes_own_address_is_refused_and_left_alone(site):
    site.a.namespace.ip("address add 10.0.2.77/24 dev lan valid_lft 3600 preferred_lft 3600")
    for address in site.a.lan, "10.0.2.77", site.a.cable:
        assert "is this machine's own" in refusal(site, address=f"{address}/24")


@pytest.mark.parametrize("capability", ["net_admin", "net_raw"])
def test_a_missing_capability_is_named(site, capability):
    site.a.launcher.append(f"--bounding-set=-{capability}")
    assert f"CAP_{capability.upper()}" in refusal(site)
