"""The size of the exported C on a 32-bit RISC-V microcontroller. It needs gcc-riscv64-unknown-elf."""

import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from morphchain import Chain, export_firmware, learn

CROSS_COMPILER = "riscv64-unknown-elf-gcc"
_FLAGS = "-march=rv32imc -mabi=ilp32 -Os -std=c99 -ffreestanding -pedantic -Wall -Wextra -Werror"


class Size(NamedTuple):
    """In bytes: the header's `own` flash, that once it is `linked` with the float routines, and its `ram`."""

    own: int
    linked: int
    ram: int


def _sections(file: Path) -> list[int]:
    """The bytes of code and constants, of initialised data, and of zeroed data."""
    report = subprocess.check_output([CROSS_COMPILER.replace("gcc", "size"), file], text=True)
    return [int(word) for word in report.splitlines()[1].split()[:3]]


def size_on_rv32(chain: Chain) -> Size:
    """Compile a chain's header for RV32IMC, and link it with nothing but the compiler's own arithmetic."""
    with tempfile.TemporaryDirectory() as folder:
        header, compiled, linked = (Path(folder, f"chain.{suffix}") for suffix in ("h", "o", "elf"))
        export_firmware(chain, header)
        compiler = [CROSS_COMPILER, *_FLAGS.split()]
        subprocess.run([*compiler, "-c", "-x", "c", header, "-o", compiled], check=True)
        linking = ["-nostdlib", "-Wl,--entry=morphchain_torques", compiled, "-lgcc", "-o", linked]
        subprocess.run([*compiler, *linking], check=True)
        code, data, zeroed = _sections(compiled)
        return Size(code + data, sum(_sections(linked)[:2]), data + zeroed)


def main() -> None:
    for name in ("crawler", "u", "walker", "cat"):
        chain = learn(name).chain
        own, linked, ram = size_on_rv32(chain)
        print(
            f"{name}, {chain.units} units: {own} B of flash, {linked} B with float routines, {ram} B of RAM"
        )
