"""How a server is set up, and its limits."""

import ipaddress
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from xlmbs.core.errors import InvalidInput, require
from xlmbs.core.threads import thread_count

DEFAULT_HOST, DEFAULT_PORT = "127.0.0.1", 8765
DEFAULT_TIME_LIMIT = 600  # seconds

MAX_BODY = 10_000_000  # bytes
MAX_URL = 200_000  # bytes, with the headers
BODY_PATIENCE = 30  # seconds
MAX_CALLS = 10_000  # in one request
MAX_DEPTH = 16  # of calls within calls
MAX_REQUESTS = 256  # being read, waiting or running
MAX_LONG = 8  # requests that run beside the short ones
MAX_JOBS = 64  # queued or running
KEPT_JOBS = 100  # that have ended
KEPT_RESULTS = 200  # of job functions


def default_workers() -> int:
    return min(thread_count(), 8)


@dataclass(frozen=True)
class Settings:
    host: str = DEFAULT_HOST
    port: int = DEFAULT_PORT
    token: str | None = field(default=None, repr=False)
    names: tuple[str, ...] = ()  # by which clients reach it, beyond its own
    workers: int = field(default_factory=default_workers)
    time_limit: float = DEFAULT_TIME_LIMIT
    desk: Path | None = None  # the one file that DESK_TABLE may read

    def __post_init__(self) -> None:
        for name in self.names:
            require(re.fullmatch(r"[\w.-]+", name), f"--allow-host {name}: need a host name, without a port")
        require(
            self.token or (is_loopback(self.host) and not self.names),
            "a server that other computers can reach needs a token: set XLMBS_TOKEN or give --token-file",
        )


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def read_token(file: Path | None) -> str | None:
    """From the file, or else XLMBS_TOKEN. It is never an argument, which other users could see."""
    try:
        token = file.read_text("utf-8-sig", "replace") if file else os.environ.get("XLMBS_TOKEN")
    except OSError as error:
        raise InvalidInput(f"cannot read {file}: {error.strerror}") from error
    if token is None:
        return None
    require(
        re.fullmatch(r"[!-~]{16,500}", token.strip()),
        f"{file or 'XLMBS_TOKEN'}: a token has 16 to 500 ASCII characters and no spaces. Make one with: "
        'python -c "import secrets; print(secrets.token_urlsafe())"',
    )
    return token.strip()
