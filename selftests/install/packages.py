# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""make test-packages: the life of an installation, in order, on one throw-away Debian system."""

import functools
import json
import re
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from board import BUILD
from root import booted
from use import TOP, make, run, run_client, run_example, wait

pytestmark = pytest.mark.timeout(3600)

DEBS = BUILD / "deb"
DROP_INS = "/etc/systemd/system/holdfast.service.d"
SETTINGS = "/etc/holdfast/holdfast.ini"
PACKAGES = "holdfast-runtime holdfast-tools holdfast-dkms libholdfast0 libholdfast-dev"

# Nothing listens on port 1. The broker and the witness are there to have their libraries loaded.
EVERYTHING = """
[modbus]
listen = 127.0.0.1:502
[web]
listen = 127.0.0.1:8080
[mqtt]
broker = 127.0.0.1:1
[redundancy]
listen = 127.0.0.1:7701
peer = 127.0.0.1:7702
key-file = pair.key
service-address = 192.0.2.10/24
service-interface = lo
witness = http://127.0.0.1:1
"""


@pytest.fixture(scope="module", autouse=True)
def lintian():
    """It is slow, so it works beside the other tests, and the last one has its verdict."""
    with ThreadPoolExecutor() as pool:
        yield pool.submit(run, ["lintian", "--fail-on=error,warning", *DEBS.glob("*/*.changes")])


@pytest.fixture(scope="module")
def root():
    with booted() as system:
        (system.path / "debs").mkdir()
        for deb in DEBS.glob("amd64/*.deb"):
            shutil.copy(deb, system.path / "debs" / f"{deb.name.split('_')[0]}.deb")
        system.shell("useradd -m ann; useradd -m bob")
        system.apt("update")
        yield system


def unit(root, name):
    return root.shell(f"systemctl show holdfast --value -p {name}").strip()


def restart(root, *drop_ins, prefix="/usr"):
    for name in drop_ins:
        root.shell(f"install -D -m 644 -t {DROP_INS} {prefix}/share/holdfast/drop-ins/{name}.conf")
    root.shell("systemctl daemon-reload; systemctl restart holdfast || ! journalctl -u holdfast")


def refusal(root):
    """What the service says, as it fails to start."""
    root.shell("! systemctl restart holdfast")
    return root.shell("systemctl stop holdfast; journalctl --sync; journalctl -t holdfastd -n 1")


def status(root):
    return json.loads(root.shell("holdfast status --json", user="ann"))


def bottles(root):
    return int(root.shell("holdfast get main.bottles", user="ann").split()[-1])


def test_the_arm64_runtime_is_for_arm64_and_needs_the_same(tmp_path):
    def needs(deb):
        return set(re.sub(r" \(.*?\)|:arm64|\n", "", run(["dpkg-deb", "-f", deb, "Depends"]))
                   .split(", "))

    native, cross = sorted(DEBS.glob("*/holdfast-runtime_*.deb"))
    assert needs(cross) == needs(native)
    run(["dpkg-deb", "-x", cross, tmp_path])
    assert run(["readelf", "-h", *tmp_path.glob("usr/bin/*")]).count("AArch64") == 3


def test_the_runtime_brings_no_compiler_and_starts_nothing(root):
    root.apt("install /debs/holdfast-runtime.deb")
    root.shell("! command -v gcc cc clang")
    assert (unit(root, "ActiveState"), unit(root, "UnitFileState")) == ("inactive", "disabled")
    assert set(root.shell("id -Gn holdfast").split()) == {"holdfast", "gpio", "dialout"}
    root.shell("usermod -aG holdfast ann")


def test_systemd_and_udev_accept_their_files(root):
    assert root.shell("systemd-analyze verify --man=no holdfast.service 2>&1") == ""
    print(root.shell("systemd-analyze security --offline=yes --threshold=20 holdfast.service"))
    said = root.shell("udevadm test /sys/class/mem/null 2>&1")
    assert re.findall(r".*holdfast.*", said) == [
        "Reading rules file: /usr/lib/udev/rules.d/60-holdfast.rules"]


def test_the_service_does_not_run_without_the_module(root):
    assert "dev-holdfast.device" in unit(root, "After")
    assert "module is not loaded" in refusal(root)
    assert root.shell("ls /var/lib/holdfast") == ""


def test_the_service_runs_an_application_for_its_group_alone(root, tmp_path):
    run(["dpkg-deb", "-x", *DEBS.glob("amd64/holdfast-runtime_*.deb"), tmp_path])
    run([tmp_path / "usr/bin/holdfast", "build", TOP / "examples/bottle-filler.st",
         "-o", tmp_path / "filler.app"])
    shutil.copy(tmp_path / "filler.app", root.path / "srv")
    restart(root, "device")
    root.shell("holdfast load /srv/filler.app; holdfast change /srv/filler.app", user="ann")
    wait(lambda: bottles(root) > 1)
    assert "permission denied" in root.shell("! holdfast stop 2>&1", user="bob")
    process = root.shell(f"cat /proc/{unit(root, 'MainPID')}/status")
    assert re.search(r"Uid:\t[1-9].*CapBnd:\t0+\n.*Seccomp:\t2", process, re.DOTALL)


def test_the_hardening_allows_real_time_and_locked_memory(root):
    assert (unit(root, "LimitRTPRIO"), unit(root, "LimitMEMLOCK")) == ("99", "infinity")
    limits = root.shell(f"cat /proc/{unit(root, 'MainPID')}/limits")
    # Without CAP_SYS_RESOURCE, as in many containers, systemd cannot raise a limit.
    if not re.search(r"locked memory +unlimited.*realtime priority +99", limits, re.DOTALL):
        print("the limits could not be raised here, so capabilities stand in for them")
        root.shell(f"cat >{DROP_INS}/limits.conf", input="[Service]\n" + "".join(
            f"{key}=CAP_SYS_NICE CAP_IPC_LOCK\n"
            for key in ("CapabilityBoundingSet", "AmbientCapabilities")))
        restart(root)
    assert status(root)["realtime"] and status(root)["memory_locked"]
    root.shell(f"rm -f {DROP_INS}/limits.conf")


def test_the_watchdog_replaces_a_daemon_that_hangs(root):
    restart(root)
    fed = unit(root, "WatchdogTimestampMonotonic")
    wait(lambda: unit(root, "WatchdogTimestampMonotonic") != fed)
    filled, hung = bottles(root), unit(root, "MainPID")
    root.shell(f"kill -STOP {hung}")
    wait(lambda: unit(root, "MainPID") not in ("0", hung) and unit(root, "SubState") == "running")
    assert "Watchdog timeout" in root.shell("journalctl --sync; journalctl -u holdfast")
    assert bottles(root) >= filled


def test_an_upgrade_leaves_the_machine_running(root):
    before = unit(root, "MainPID")
    root.apt("install --reinstall /debs/holdfast-runtime.deb")
    assert unit(root, "MainPID") == before != "0"


def test_port_502_and_a_service_address_take_their_drop_ins(root):
    root.shell("head -c 32 /dev/urandom | install -m 600 -o holdfast /dev/stdin "
               "/etc/holdfast/pair.key")
    root.shell(f"cat >{SETTINGS}", input=EVERYTHING)
    assert "CAP_NET_RAW" in refusal(root)
    with pytest.raises(AssertionError, match="502"):
        restart(root, "service-address")
    restart(root, "low-ports")
    mapped = root.shell(f"cat /proc/{unit(root, 'MainPID')}/maps")
    assert all(name in mapped for name in ("libmosquitto", "libmicrohttpd", "libcurl"))

    root.shell(f"sed -i /^witness/d {SETTINGS}")
    restart(root)
    wait(lambda: "192.0.2.10" in root.shell("cat /proc/net/fib_trie"))
    root.shell("exec 3<>/dev/tcp/127.0.0.1/502")
    assert "200 OK" in root.shell(r"""exec 3<>/dev/tcp/127.0.0.1/8080
        printf 'GET /metrics HTTP/1.0\r\nHost: 127.0.0.1:8080\r\n\r\n' >&3; head -n 1 <&3""")


def test_a_user_compiles_and_runs_the_example(root):
    root.apt("install /debs/holdfast-tools.deb")
    run_example(functools.partial(root.shell, user="bob"), "/usr/share/doc/holdfast/examples")


def test_a_client_builds_with_pkg_config(root):
    root.apt("install /debs/libholdfast0.deb /debs/libholdfast-dev.deb pkgconf")
    run_client(functools.partial(root.shell, user="bob"))


def test_dkms_builds_the_module(root):
    root.apt("install /debs/holdfast-dkms.deb linux-headers-rt-amd64")
    kernel = root.shell("ls /lib/modules").strip()
    assert re.search(f"{kernel}, .*: installed", root.shell("dkms status holdfast"))
    described = root.shell(f"modinfo /lib/modules/{kernel}/updates/dkms/holdfast.ko")
    assert re.search(f"vermagic: +{kernel} .*preempt_rt", described)
    assert "holdfast,controller" in described


def test_a_purge_stops_the_service_and_keeps_the_retained_data(root):
    filled = bottles(root)
    assert "kept /var/lib/holdfast" in root.apt(f"purge {PACKAGES}")
    assert unit(root, "MainPID") == "0"
    assert root.shell("find /usr -name '*holdfast*'; dkms status") == ""
    root.shell(f"test ! -e {SETTINGS}; rm -r {DROP_INS}")
    root.apt("install /debs/holdfast-runtime.deb")
    restart(root, "device")
    assert bottles(root) >= filled > 1
    root.apt("purge holdfast-runtime")
    root.shell(f"rm -r /var/lib/holdfast {DROP_INS}; userdel holdfast; groupdel holdfast")


def test_from_a_clone_that_is_then_deleted(root):
    """Of the last commit. It is built on this machine, and the libraries are left from before."""
    with tempfile.TemporaryDirectory(dir=BUILD) as clone:
        run(["git", "clone", "--quiet", f"file://{TOP}", clone])
        make("install", f"DESTDIR={root.path}", folder=clone)
    root.shell("ldconfig; systemd-sysusers; usermod -aG holdfast ann")
    user = functools.partial(root.shell, user="bob")
    assert user("command -v holdfast") == "/usr/local/bin/holdfast\n"
    run_example(user, "/usr/local/share/doc/holdfast/examples")
    run_client(user)
    restart(root, "device", prefix="/usr/local")
    root.shell("holdfast load /usr/local/share/doc/holdfast/examples/bottle-filler.st", user="ann")
    wait(lambda: bottles(root))
    assert "added" in root.shell("dkms add /usr/local/src/holdfast-*; dkms status holdfast")


def test_lintian_has_no_error_and_no_warning(lintian):
    assert len(list(DEBS.glob("*/*.changes"))) == 2
    print(lintian.result())
