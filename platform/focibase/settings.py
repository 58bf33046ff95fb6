"""Where the lab is: an embedded one in a folder, or outside servers at two URLs."""

import getpass
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, quote, urlsplit

from platformdirs import user_data_path

from focibase.errors import UsageError

# The password runs to the last @, unless that stands in a parameter such as ?user=ada@example.org.
_CREDENTIALS = re.compile(
    r"(?P<start>[\w+]+://[^:/]*:)(?P<password>(?:(?!\?(?:ssl|user|host|pass|app|opt)\w*=).)*)"
    r"(?P<rest>@.*)",
    re.DOTALL,
)


@dataclass(frozen=True)
class Servers:
    """The URLs may hold passwords, so they stay out of repr."""

    database_url: str = field(repr=False)
    broker_url: str = field(repr=False)

    def as_environment(self) -> dict[str, str]:
        return {"FOCIBASE_DATABASE_URL": self.database_url, "FOCIBASE_BROKER_URL": self.broker_url}


def locate_lab(
    home: str | os.PathLike[str] | None = None,
    database_url: str | None = None,
    broker_url: str | None = None,
) -> Path | Servers:
    """The embedded lab's folder, or the outside servers. Arguments win over the environment."""
    if home is not None and (database_url or broker_url):
        raise UsageError("Give either a home folder or the two URLs, not both.")
    if home is None:
        database_url = database_url or os.environ.get("FOCIBASE_DATABASE_URL")
        broker_url = broker_url or os.environ.get("FOCIBASE_BROKER_URL")
    if database_url and broker_url:
        return Servers(with_escaped_password(database_url), _checked_broker_url(broker_url))
    if database_url or broker_url:
        missing = "FOCIBASE_BROKER_URL" if database_url else "FOCIBASE_DATABASE_URL"
        raise UsageError(
            f"{missing} is not set. Outside servers need both FOCIBASE_DATABASE_URL and "
            "FOCIBASE_BROKER_URL; set neither to use the embedded lab."
        )
    folder = home or os.environ.get("FOCIBASE_HOME") or user_data_path("focibase")
    return Path(folder).expanduser().resolve()


def with_escaped_password(url: str) -> str:
    """People paste passwords as they are. An escape such as %40 is left alone."""
    parts = _CREDENTIALS.fullmatch(url.strip())
    if parts is None:
        return url.strip()
    password = re.sub("%(?![0-9A-Fa-f]{2})", "%25", parts["password"])
    return parts["start"] + quote(password, safe="%", errors="surrogateescape") + parts["rest"]


def _checked_broker_url(given: str) -> str:
    url = with_escaped_password(given)
    try:
        parts = urlsplit(url)
        parse_qsl(parts.query, strict_parsing=True)
        is_sound = parts.port != 0 and re.fullmatch(r"/?\d*", parts.path) and parts.hostname
    except ValueError:
        is_sound = False
    if not (url.startswith("redis+socket://") or (is_sound and re.match("rediss?://", url))):
        raise UsageError(
            "FOCIBASE_BROKER_URL must begin with redis://, rediss:// or redis+socket://, and look "
            "like redis://:password@host:6379/0."
        )
    if url.startswith("rediss://") and "ssl_cert_reqs=" not in parts.query:
        # Left to itself, kombu accepts any certificate.
        url += ("&" if parts.query else "?") + "ssl_cert_reqs=required"
    return url


def current_author() -> str:
    """Who edits and jobs are recorded under."""
    if author := os.environ.get("FOCIBASE_AUTHOR", "").strip():
        return author
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"


def positive_setting(name: str, default: int) -> int:
    value = os.environ.get(name) or str(default)
    if not value.isdecimal() or int(value) < 1:
        raise UsageError(f'{name} must be a whole number from 1, not "{value}".')
    return int(value)
