"""cross_compile.py TARGET OUTPUT [PYTHON]: build the C library for another system.

TARGET is one of Zig's, whose Clang does the work. With PYTHON, the folder of a Python for Windows,
the output is the extension module. Without it, the output is a shared library of the C alone.
"""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, "")  # it runs in the root of the repository

import build_ffi

# Windows gives a thread 1 to 2 MB of stack, and macOS gives 512 KB unless it is asked for more.
LARGEST_FRAME = 1 << 17
STABLE_ABI = "0x030A0000"


def cross_compile(target: str, output: str, python: Path | None, work: Path) -> None:
    clang = [sys.executable, "-m", "ziglang", "cc", "-target", target]
    flags = [*build_ffi.FLAGS, "-g0", "-Werror", f"-Wframe-larger-than={LARGEST_FRAME}"]
    flags += ["-I", str(build_ffi.SOURCES)]
    sources = [[str(path)] for path in sorted(build_ffi.SOURCES.glob("*/*.c"))]
    libraries = []
    if python:
        bridge = str(work / "native.c")
        build_ffi.builder.emit_c_code(bridge)
        headers = ["-isystem", str(python / "include"), f"-DPy_LIMITED_API={STABLE_ABI}"]
        sources.insert(0, [bridge, *headers])
        libraries.append(str(python / "libs" / "python3.lib"))

    def compile_one(source: list[str]) -> str:
        compiled = str(work / f"{sources.index(source)}.o")
        subprocess.run([*clang, *flags, "-c", *source, "-o", compiled], check=True)
        return compiled

    with ThreadPoolExecutor(4) as pool:
        objects = list(pool.map(compile_one, sources))
    subprocess.run([*clang, "-O2", "-shared", "-s", *objects, *libraries, "-o", output], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        python = Path(sys.argv[3]) if len(sys.argv) > 3 else None
        try:
            cross_compile(sys.argv[1], sys.argv[2], python, Path(folder))
        except subprocess.CalledProcessError as error:
            sys.exit(error.returncode)  # Clang has said why
