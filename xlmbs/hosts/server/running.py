"""Starting and stopping the server."""

import os
import signal
import socket
from collections.abc import Callable
from contextlib import closing, suppress

import uvicorn

from xlmbs.cells.files.file_access import SERVED_DESK
from xlmbs.core.errors import InvalidInput
from xlmbs.hosts.server.app import make_app
from xlmbs.hosts.server.jobs import Jobs
from xlmbs.hosts.server.pool import Pool
from xlmbs.hosts.server.settings import MAX_URL, Settings
from xlmbs.jobs.resident import Lost
from xlmbs.jobs.runner import Runner

GRACE = 5  # seconds for requests to end, once the server is told to stop


def serve(settings: Settings, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl+C or SIGTERM. `announce` gets the URL once calls can be answered."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises it again when it has stopped
    os.environ[SERVED_DESK] = str(settings.desk.absolute()) if settings.desk else ""
    with (
        suppress(KeyboardInterrupt),
        _listener(settings) as listener,
        closing(Pool(settings.workers, settings.time_limit)) as pool,
        closing(Runner()) as runner,
    ):
        config = uvicorn.Config(
            make_app(settings, pool, Jobs(runner)),
            http="h11",
            ws="none",
            lifespan="off",
            log_level="warning",
            access_log=False,  # a URL may hold the token
            proxy_headers=False,
            h11_max_incomplete_event_size=MAX_URL,
            timeout_graceful_shutdown=GRACE,
        )
        try:
            pool.wait_until_ready()
        except Lost as error:
            raise InvalidInput(f"the workers do not start: {error}") from None
        listener.listen(config.backlog)
        host, port = listener.getsockname()[:2]
        announce(f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
        uvicorn.Server(config).run([listener])


def _listener(settings: Settings) -> socket.socket:
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        # With the protocol named, asyncio turns off Nagle's algorithm, which would add 40 ms to a call.
        family, kind, protocol, _, address = min(found, key=lambda entry: entry[0])
        listener = socket.socket(family, kind, protocol or socket.IPPROTO_TCP)
        if os.name == "posix":  # so that a restart need not wait for the port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InvalidInput(f"cannot listen on {settings.host}, port {settings.port}: {cause}") from error
    return listener
