# SPDX-License-Identifier: GPL-2.0-only OR MIT
"""What QEMU and Linux are told that differs between the arm64 board and the PC."""

from .config import PC_PRAM_ADDRESS, PRAM_SIZE, RAM_SIZE, Config


def qemu(config: Config) -> str:
    return "qemu-system-x86_64" if config.pc else "qemu-system-aarch64"


def virtio(config: Config, device: str) -> str:
    return f"virtio-{device}-{'pci' if config.pc else 'device'}"


def machine_arguments(config: Config) -> list[str]:
    """The machine and its CPU, and what writes gpio.log."""
    if config.pc:
        # The firmware uses the top of the RAM below 4 GiB, so the persistent RAM goes above.
        return f"""
            -machine pc,smm=off,max-ram-below-4g={RAM_SIZE - PRAM_SIZE} -cpu qemu64,+rdrand
            -chardev file,id=lines,path=gpio.log,append=on -device isa-debugcon,chardev=lines
        """.split()
    # A Cortex-A53 has no 16 KiB pages.
    cpu = "cortex-a76" if config.platform == "16k" else "cortex-a53"
    return f"-machine virt -cpu {cpu} -trace pl061_set_output -D gpio.log".split()


def machine_kernel_args(config: Config) -> list[str]:
    if config.pc:
        # On a busy host, Linux would take the emulator's stalls for broken timers.
        return ["console=ttyS0", f"memmap={PRAM_SIZE >> 20}M${PC_PRAM_ADDRESS:#x}",
                "mitigations=off", "no_timer_check", "tsc=reliable"]
    return ["console=ttyAMA0"]
