"""What the benchmarks share: their data, timing, memory and the table of ratios."""

import atexit
import compileall
import gzip
import os
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("MMINDEX_SHARED", ROOT.parent / "shared"))
WORK = Path(os.environ.get("MMINDEX_BENCH_WORK", ROOT / "benchmarks/work"))
MMINDEX = Path(sys.executable).with_name("mmindex")
RELEASES = {"1.0.0": "6968748", "1.1.0": "86c4eeb"}

Command = Sequence[object]


def start() -> None:
    """Skip the benchmark where its data are absent."""
    if not SHARED.is_dir():
        print(f"skipped: the benchmark data are not in {SHARED}; set MMINDEX_SHARED")
        sys.exit(0)
    compileall.compile_dir(ROOT / "mmindex", quiet=1)  # as installing does
    WORK.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore")
    atexit.register(report_stolen_time, stolen_seconds(), time.monotonic())


def stolen_seconds() -> float:
    """How long a virtual machine's cores have waited for their host."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


def report_stolen_time(stolen_before: float, begin: float) -> None:
    share = (stolen_seconds() - stolen_before) / (time.monotonic() - begin)
    advice = " Run this again when it is quieter." if share > 0.1 else ""
    print(f"\nThe host withheld {share:.0%} of a core.{advice}")


def run(*command: object, **options: object) -> str:
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def generated(name: str, tool: str, *arguments: object) -> Path:
    """A file that one of the shared tools writes. It is kept for the next run."""
    path = WORK / name
    if not path.exists():
        run(sys.executable, SHARED / "tools" / tool, f"{path}.tmp", *arguments)
        os.replace(f"{path}.tmp", path)
    return path


def release(version: str) -> Path:
    """The command of an earlier release, in an environment of its own."""
    folder = WORK / f"release-{version}"
    if not folder.exists():
        run(sys.executable, "-m", "venv", folder)
        run(folder / "bin/pip", "install", f"git+file://{ROOT}@{RELEASES[version]}")
    return folder / "bin/mmindex"


def first_columns(table: Path, count: int) -> list[list[str]]:
    return [line.split("\t")[:count] for line in table.read_text().splitlines()]


def unpacked(*names: str) -> Path:
    """One or more of the shared data files, joined and not compressed."""
    parts = [(SHARED / "data" / name).read_bytes() for name in names]
    path = WORK / Path(names[0]).name.removesuffix(".gz")
    path.write_bytes(b"".join(gzip.decompress(p) if p[:2] == b"\x1f\x8b" else p for p in parts))
    return path


def warm(path: Path) -> None:
    """Bring a file into the page cache."""
    with path.open("rb", buffering=0) as file:
        while file.read(1 << 24):
            pass


def seconds(function: Callable[[], object]) -> float:
    begin = time.perf_counter()
    function()
    return time.perf_counter() - begin


def medians(functions: Sequence[Callable[[], object]], rounds: int, burst: int = 1) -> list[float]:
    """Median times of functions that take turns, so that drift hits them all alike.

    The first round warms the caches and is not counted. A turn is `burst` calls.
    """
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(rounds + 1):
        for function, own in zip(functions, times):
            own += [seconds(function) for _ in range(burst)]
    return [statistics.median(own[burst:]) for own in times]


def alternating(
    commands: Sequence[Command], repeats: int, output: Path | None = None
) -> list[float]:
    """Median times of whole processes, run in turn so that drift hits them all alike."""

    def once(command: Command) -> float:
        if output:
            output.unlink(missing_ok=True)
        return seconds(lambda: run(*command))

    rounds = [[once(command) for command in commands] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*rounds[1:])]


def private_memory(*command: object) -> tuple[float, float]:
    """A process's seconds, and its highest anonymous memory in MB, sampled every 2 ms."""
    begin, highest = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*map(str, command)], **quiet) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            if "RssAnon:" in status:
                highest = max(highest, int(status.partition("RssAnon:")[2].split()[0]))
            time.sleep(0.002)
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - begin, highest * 1024 / 1e6


def duration(value: float) -> str:
    scale, unit = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{value * scale:.3g} {unit}" if value * scale < 999 else f"{value * scale:,.0f} {unit}"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def compare(what: str, ours: float, peer: str, theirs: float, *more: object) -> None:
    """A row under `header("What", "mmindex", "Peer", "Speed", ...)`."""
    row(what, duration(ours), f"{peer}: {duration(theirs)}", f"{theirs / ours:,.1f}×", *more)
