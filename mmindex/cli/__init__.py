"""The command line. Each command is a thin module, which imports numpy only when it runs."""

import atexit
import contextlib
import gc
import os
import sys
import warnings
from importlib import import_module

import click

from mmindex import __version__
from mmindex.cli.terminal import say
from mmindex.errors import DataWarning, Error, UsageError, cause
from mmindex.system import pipes, signals

_GROUPS = {
    "Make and keep an index": "build add remove info export verify compact upgrade",
    "What is this?": "annotate identify digest denovo",
    "Where was it seen, and what is like it?": "search find query serve",
    "What is related?": "network consensus",
    "What has this mass?": "submass compose",
    "Try it": "demo run",
}
COMMANDS = tuple(" ".join(_GROUPS.values()).split())


def _load(name: str) -> click.Command:
    command: click.Command = import_module(f"{__name__}.{name}").command
    return command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for heading, names in _GROUPS.items():
            formatter.write(f"\n{heading}{'' if heading.endswith('?') else ':'}\n")
            rows = [
                (name.ljust(width), _load(name).get_short_help_str(200)) for name in names.split()
            ]
            with formatter.indentation():
                formatter.write_dl(rows)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _load(cmd_name) if cmd_name in COMMANDS else None


@click.group(
    "mmindex",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="mmindex %(version)s")
def cli() -> None:
    """Exact, fast search of tandem mass spectra.

    `mmindex demo` tries the main commands, and `mmindex COMMAND --help` explains one.

    \b
    Example:
      mmindex build library.msp -o library.mmi
      mmindex annotate library.mmi spectra.mgf
    """


def _run() -> int:
    try:
        # click would take any argument for a pattern, also an adduct. See options.file.
        status = cli.main(prog_name="mmindex", standalone_mode=False, windows_expand_args=False)
        return int(status or 0)
    except click.UsageError as error:
        if error.ctx and error.ctx.command is cli and len(sys.argv) == 1:
            error.show()
        else:
            command = error.ctx.command_path if error.ctx else "mmindex"
            message = " ".join(error.format_message().split())
            say(f"mmindex: error: {message} See `{command} --help`.")
        return 2
    except Error as error:
        say(f"mmindex: error: {error}")
        return 2 if isinstance(error, UsageError) else 1
    except OSError as error:
        say(f"mmindex: error: {error.filename or 'input or output'}: {cause(error)}")
        return 1
    except MemoryError:
        say("mmindex: error: out of memory")
        return 1


def _exit_status() -> int:
    # All matrices here are small, and starting a BLAS thread pool slows numpy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)
    pipes.prepare_standard_streams()
    warnings.simplefilter("always", DataWarning)
    warnings.showwarning = lambda message, *_, **__: say(f"mmindex: note: {message}")
    try:
        signals.install()
        status = _run()
    except signals.Stopped as stop:
        signals.end(stop)
    gc.freeze()  # spares the interpreter a last collection over all of numpy
    return status


def main() -> None:
    sys.exit(_exit_status())


def script() -> None:
    """`main` for a process of its own, which need not take its modules apart at the end.

    That would take longer than a query does. The command's threads are still waited for, and its
    exit functions run before this one, since they are registered later.
    """
    status = None

    @atexit.register
    def end() -> None:
        with contextlib.suppress(OSError, ValueError):  # the usual ending then reports it
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
            if status is not None:
                os._exit(status)

    status = _exit_status()
    sys.exit(status)
