"""mmindex serve"""

import gc
import ipaddress
import os
import socket
import warnings
from importlib.util import find_spec
from pathlib import Path

import click

from mmindex.cli import options
from mmindex.cli.terminal import say
from mmindex.errors import DataWarning, Error, UsageError, cause, extra_needed
from mmindex.job_options import ThreadOptions
from mmindex.system import process, signals

_SHORTEST_TOKEN = 8


def _token(file: str | None) -> str | None:
    token = Path(file).read_text("latin-1") if file else os.environ.get("MMINDEX_TOKEN") or None
    token = token and token.strip()
    if token is not None and not (
        len(token) >= _SHORTEST_TOKEN and token.isascii() and token.isprintable()
    ):
        raise UsageError(
            f"{file or 'MMINDEX_TOKEN'}: a token is one line of {_SHORTEST_TOKEN} or more "
            "ASCII characters"
        )
    return token


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except (OSError, UnicodeError) as error:
        raise Error(f"{host}:{port}: cannot listen: {cause(error)}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


@options.command("serve")
@options.file("indexes", metavar="INDEX...", nargs=-1, required=True)
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    metavar="ADDRESS",
    help="The address to listen on.",
)
@click.option(
    "--port",
    default=8000,
    show_default=True,
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The port to listen on. 0 takes a free one.",
)
@options.path("--metadata", metavar="TABLE", help="A table with a row for each source file.")
@options.path("--fasta", metavar="FILE", help="Proteins, so that clients can ask by peptide.")
@options.path(
    "--token-file",
    metavar="FILE",
    help="A file with the token that clients must send.  [default: MMINDEX_TOKEN]",
)
@click.option("--public", is_flag=True, help="Serve other machines without a token.")
@click.option(
    "--allow-host",
    multiple=True,
    metavar="NAME",
    help="A further name of this server. May be repeated.",
)
@click.option(
    "--allow-origin",
    multiple=True,
    metavar="URL",
    help="A site whose pages may ask, or * for all. May be repeated.",
)
@options.flags(ThreadOptions)
def command(
    indexes: tuple[str, ...],
    host: str,
    port: int,
    metadata: str | None,
    token_file: str | None,
    public: bool,
    allow_host: tuple[str, ...],
    allow_origin: tuple[str, ...],
    fasta: str | None = None,
    threads: int | None = None,
) -> None:
    """Serve indexes, read-only, as a search site and a JSON API.

    \b
    Example:
      mmindex serve library.mmi --port 8000
    """
    token = _token(token_file)
    if not (token or public or _is_loopback(host)):
        raise UsageError(
            f"other machines can reach {host}; give --token-file or MMINDEX_TOKEN, or else --public"
        )
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise Error(extra_needed("serve", "serve"))
    from mmindex.api.serving import proteins_to_serve
    from mmindex.parallel import thread_count
    from mmindex.service.access import Access, origin_of
    from mmindex.service.app import make_app
    from mmindex.service.served_indexes import open_indexes
    from mmindex.service.server import Server

    names = ["localhost", host, *allow_host]
    if not _is_loopback(host):
        names.append(socket.gethostname())
    access = Access(token, {name.lower() for name in names}, [*map(origin_of, allow_origin)], port)
    proteins = proteins_to_serve(fasta) if fasta else None
    app = make_app(open_indexes(indexes, metadata), access, thread_count(threads), proteins)
    listener = _listening(host, port)
    warnings.simplefilter("ignore", DataWarning)  # they go to the client, as notes
    gc.set_threshold(5000)
    gc.freeze()
    server = Server(app, listener, process.raise_descriptor_limit())
    signals.hand_over(server.handle_exit)  # other commands are ended at once
    say(f"Serving on http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/")
    try:
        server.run()
    finally:
        for clean_up in app.state.on_stop:
            clean_up()
