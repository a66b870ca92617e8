# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""One QEMU process, from power-on until it ends."""

import enum
import re
import socket
import subprocess
import threading
from pathlib import Path

from .agent import Agent
from .config import PRAM_SIZE, RAM_SIZE, Config
from .errors import KernelFault, PoweredOff, TimedOut
from .machine import machine_arguments, machine_kernel_args, qemu, virtio
from .monitor import Monitor

KERNEL_ARGS = [
    # "quiet" would hide warnings. A real-time kernel prints from a thread, which a cut may
    # forestall, but a panic prints at once.
    "loglevel=5", "panic_on_warn=1", "oops=panic", "panic=-1",
    "sysctl.kernel.panic_on_rcu_stall=1",
    "cryptomgr.notests", "numa=off",
    # Nothing here uses these, and together they are a third of a boot.
    "initcall_blacklist=jent_mod_init,cubictcp_register,bpf_tcp_ca_kfunc_init,init_blk_tracer,"
    "bpf_dummy_struct_ops_init,slab_sysfs_init,bpf_rstat_kfunc_init",
    "iomem=relaxed",  # for guest/power-fail
]

FAULT = re.compile(r"WARNING:|BUG:|kernel BUG|Oops|Internal error:|Unable to handle kernel|"
                   r"Kernel panic|Call [Tt]race:|rcu.*detected (expedited )?stall|"
                   r"INFO: task .* blocked for")


class Start(enum.Enum):
    """How an emulator starts. The value is the kind of its ordinary RAM."""

    REAL = "memory-backend-ram"
    TO_SAVE = "memory-backend-file,mem-path=live-ram,share=on"
    RESUMED = "memory-backend-file,mem-path=snapshot/ram,share=off"


def qemu_arguments(config: Config, start: Start) -> list[str]:
    """The machine. Files are named relative to the boot's folder, in which QEMU runs."""
    arguments = machine_arguments(config) + f"""
        -accel tcg -smp {config.cpus} -m {RAM_SIZE >> 20}M
        -nodefaults -display none -no-reboot
        -object {start.value},id=ram,size={RAM_SIZE - PRAM_SIZE}
        -object memory-backend-file,id=pram,size={PRAM_SIZE},share=on,mem-path=../pram.img
        -numa node,memdev=ram,cpus=0-{config.cpus - 1} -numa node,memdev=pram
        -serial chardev:console
        -mon chardev=qmp,mode=control -object qtest,id=pins,chardev=qtest,log=none
        -device {virtio(config, "serial")},max_ports=2 -device virtserialport,chardev=agent
    """.split()
    if start is Start.RESUMED:
        arguments += ["-incoming", "defer"]
    else:
        arguments += ["-kernel", str(config.linux / "Image"), "-initrd", "root.cpio"]
        arguments += [] if config.pc else ["-dtb", "board.dtb"]
        arguments += ["-append", " ".join([*machine_kernel_args(config), *KERNEL_ARGS,
                                           *config.kernel_args])]
    arguments += ["-chardev", "stdio,id=console,signal=off,logfile=console.log"
                  if config.interactive else "file,id=console,path=console.log,append=on"]
    if config.repeatable:
        arguments += ["-icount", "shift=0,sleep=off"]
    if config.data:
        # Only the mapped models let the guest make a socket, as a state folder needs.
        arguments += ["-fsdev", "local,id=data,path=../data,security_model=mapped-file",
                      "-device", virtio(config, "9p") + ",fsdev=data,mount_tag=data"]
    if config.disk_size:
        arguments += ["-drive", "if=none,id=disk,format=raw,file=../disk.img,"
                      f"throttling.bps-write={config.disk_write_bps}",
                      "-device", virtio(config, "blk") + ",drive=disk"]
    if config.watchdog:
        arguments += ["-device", "i6300esb"]
    return arguments + list(config.qemu_args)


class Emulator:
    """Runs in a folder that gets its logs, and holds board.dtb and root.cpio, or snapshot/."""

    def __init__(self, config: Config, folder: Path, start: Start = Start.REAL) -> None:
        self.folder = folder
        self.start = start
        self.ended: str | None = None
        self._killed_for = "crash"
        self._checked = False

        # The kernel kills the emulator when the thread that started it ends, however that is.
        command = ["setpriv", "--pdeathsig", "KILL", qemu(config)]
        links = {name: socket.socketpair() for name in ("agent", "qmp", "qtest")}
        for name, (_, theirs) in links.items():
            command += ["-chardev", f"socket,id={name},fd={theirs.fileno()}"]
        for name in ("console.log", "gpio.log"):
            (folder / name).touch()
        with (folder / "qemu.log").open("wb") as log:
            self.process = subprocess.Popen(
                command + qemu_arguments(config, start), cwd=folder, stderr=log,
                stdin=None if config.interactive else subprocess.DEVNULL,
                pass_fds=[theirs.fileno() for _, theirs in links.values()])
        for _, theirs in links.values():
            theirs.close()

        self._timer = threading.Timer(config.timeout, self._kill, ["timeout"])
        self._timer.daemon = True
        self._timer.start()
        self.agent = Agent(links["agent"][0], self.lost)
        self.monitor = Monitor(links["qmp"][0], links["qtest"][0])

    def wait_ready(self) -> None:
        try:
            self.monitor.connect()
            if self.start is Start.RESUMED:
                self.monitor.migrate("migrate-incoming", "exec:cat snapshot/devices")
                self.monitor.execute("cont")
                self.agent.wake()
        except (PoweredOff, ConnectionError):
            self.lost("the emulator to start")
        self.agent.wait_ready()

    def save(self) -> None:
        """Stop for good, and write all but the RAM to the file `devices`."""
        self.monitor.execute("stop")
        self.monitor.migrate("migrate", "exec:cat >devices")

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    @property
    def console(self) -> str:
        return (self.folder / "console.log").read_text(errors="replace")

    def _kill(self, reason: str) -> None:
        if self.running:
            self._killed_for = reason
            self.process.kill()

    def cut(self) -> None:
        self._kill("cut")
        self.finish()

    def finish(self) -> str:
        """Wait for the process to end, and tell why it did."""
        if self.ended is None:
            self.process.wait()
            self._timer.cancel()
            self.agent.close()
            self.ended = self.monitor.close() or self._killed_for
        return self.ended

    def check(self) -> None:
        """After the end: raise, once, if the kernel complained or the emulator failed."""
        if self._checked:
            return
        self._checked = True
        console = self.console
        if fault := FAULT.search(console):
            start = console.rfind("\n", 0, fault.start()) + 1
            raise KernelFault(f"in {self.folder}/console.log:\n{console[max(0, start - 500):]}")
        if self.ended == "timeout":
            raise TimedOut(f"the emulator ran for {self._timer.interval:g} s:\n{console}")
        if self.ended == "crash":
            raise PoweredOff(f"the emulator ended with status {self.process.returncode}:\n"
                             + (self.folder / "qemu.log").read_text())

    def lost(self, waiting_for: str) -> None:
        """Raise the best explanation for an emulator that has ended too early."""
        reason = self.finish()
        self.check()
        raise PoweredOff(f"the board went off ({reason}) while waiting for {waiting_for}")
