"""xlmbs serve."""

from pathlib import Path
from typing import Annotated

import typer

from xlmbs.cli.app import app
from xlmbs.cli.printing import print_line
from xlmbs.core.extras import require_extra
from xlmbs.hosts.server import settings


@app.command("serve")
def serve_command(
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any but loopback needs a token.")
    ] = settings.DEFAULT_HOST,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = settings.DEFAULT_PORT,
    token_file: Annotated[
        Path | None, typer.Option(help="A file with the token that clients must send. Default: XLMBS_TOKEN.")
    ] = None,
    allow_host: Annotated[
        list[str] | None, typer.Option(help="Another name by which clients reach it. May be repeated.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=256, help="Short calls at a time. Default: the cores, up to 8.")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(min=1, help="Seconds after which a call is stopped. Jobs have no limit.")
    ] = settings.DEFAULT_TIME_LIMIT,
    desk: Annotated[
        Path | None, typer.Option(help="A desk's file for DESK_TABLE. No other file is read.")
    ] = None,
) -> None:
    """Serve the worksheet functions over HTTP."""
    chosen = settings.Settings(
        host,
        port,
        settings.read_token(token_file),
        tuple(allow_host or ()),
        workers or settings.default_workers(),
        time_limit,
        desk,
    )
    if desk:
        from xlmbs.cells.days.desk_file import reading

        with reading(desk):  # A file that cannot be read is refused now, not in each cell.
            pass
    require_extra("server", "the server", "fastapi", "fastapi_offline", "uvicorn")
    from xlmbs.hosts.server.running import serve

    serve(chosen, lambda url: print_line(f"Serving at {url} (the routes are at /docs; Ctrl+C stops)"))
