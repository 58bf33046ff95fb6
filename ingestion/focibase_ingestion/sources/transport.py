"""Send requests at a shared pace, try them again, and keep keys out of what comes back."""

import os
import re
import ssl
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Any, Protocol, TypeVar
from urllib.parse import quote, urlsplit
from urllib.request import getproxies

import httpx

from focibase_ingestion import limits
from focibase_ingestion.sources.errors import (
    BadReply,
    Closed,
    Outage,
    Refusal,
    ServiceError,
    Throttled,
)
from focibase_ingestion.sources.settings import CERTIFICATE_NAMES, ServiceSettings

Value = TypeVar("Value")

TRIES = 4  # with waits of 1, 2 and 4 back-off units between them
_LONGEST_SLEEP_SECONDS = 10  # for a longer wait, the worker is given back
_TIMEOUT = httpx.Timeout(120, connect=10)
_SHORTEST_REAL_KEY = 12  # a shorter one could be a word or number of an article


class Pace(Protocol):
    """What all workers share about one service."""

    def wait_for_turn(self) -> None: ...

    def hold_back(self, seconds: float) -> None:
        """Give nobody a turn for this long."""

    def note_answer(self) -> None: ...


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]  # may echo a key, so never shown whole
    content: bytes

    @property
    def gist(self) -> str:
        """The start of its text, for a message."""
        text = re.sub(r"<[^<>]*>", " ", self.content[:2000].decode(errors="replace"))
        words = "".join(c if c.isprintable() else " " for c in text).split()
        return f"HTTP {self.status}: {' '.join(words)[:200] or 'no text'}"


class Channel:
    """The line to one service."""

    def __init__(self, name: str, settings: ServiceSettings, pace: Pace) -> None:
        self.name = name
        self.settings = settings
        self._pace = pace
        self._client = http_client()

    def close(self) -> None:
        self._client.close()

    def ask(
        self, url: str, understand: Callable[[Reply], Value], method: str = "GET", **request: Any
    ) -> Value:
        """`understand` raises a ServiceError for a reply that is no good, whatever its status."""
        tries = 0
        while True:
            self._pace.wait_for_turn()
            backoff = self.settings.backoff_seconds * 2**tries
            tries += 1
            reply = None
            try:
                reply = self._send(method, url, request)
                if reply.status in (502, 503, 504):
                    raise Outage(f"{self.name} is out of service ({reply.gist}).")
                value = understand(reply)
            except ServiceError as error:
                error.args = (self._without_keys(str(error)),)
                if not isinstance(error, BadReply | Outage):
                    raise error from None
                asked_for = seconds_until(reply.headers.get("retry-after")) if reply else None
                if asked_for and asked_for > _LONGEST_SLEEP_SECONDS:
                    raise Closed(str(error), asked_for) from None
                if tries == TRIES:
                    raise error from None
                self._back_off(max(backoff, asked_for or 0), isinstance(error, Throttled))
            else:
                self._pace.note_answer()
                return value

    def unexpected(self, reply: Reply, setting: str) -> ServiceError:
        """For a status that the service's own rules do not explain."""
        if reply.status == 429:
            return Throttled(f"{self.name} says that requests come too fast.")
        if reply.status >= 500 or reply.status in (200, 400, 408, 413, 414):
            return BadReply(f"{self.name} sent an error ({reply.gist}).")
        return Refusal(
            f"{self.name} refused the request ({reply.gist}). Check {setting}, and that the "
            "worker's network address is not blocked."
        )

    def _back_off(self, seconds: float, for_all_workers: bool) -> None:
        if for_all_workers:
            self._pace.hold_back(seconds)
        else:
            time.sleep(seconds)

    def _send(self, method: str, url: str, request: dict[str, Any]) -> Reply:
        content = bytearray()
        try:
            with self._client.stream(method, url, **request) as response:
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > limits.MAX_FILE_BYTES:
                        most = f"{limits.MAX_FILE_BYTES / limits.MB:,g} MB"
                        raise BadReply(f"{self.name} sent more than the size limit of {most}.")
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            place = urlsplit(url).netloc.rpartition("@")[2]
            cause = f"Cannot reach {self.name} at {place} ({error or 'timed out'})."
            raise Outage(f"{cause} {network_advice(error)}") from None
        except httpx.HTTPError as error:
            cause = str(error) or type(error).__name__
            raise BadReply(f"The reply of {self.name} broke off ({cause}).") from None
        body = bytes(content)
        for key in self.settings.secrets:
            if len(key) >= _SHORTEST_REAL_KEY:
                body = body.replace(key.encode(), b"[key]")
        return Reply(response.status_code, response.headers, body)

    def _without_keys(self, text: str) -> str:
        for key in self.settings.secrets:
            text = text.replace(key, "[key]").replace(quote(key, safe=""), "[key]")
        return text


def http_client() -> httpx.Client:
    """With the proxy and the certificates that the environment names."""
    try:
        certificates = _certificates(*map(os.environ.get, CERTIFICATE_NAMES))
    except OSError:
        raise Refusal("SSL_CERT_FILE names no file of certificates in PEM format.") from None
    try:
        return httpx.Client(
            timeout=_TIMEOUT, verify=certificates, headers={"User-Agent": "focibase"}
        )
    except (ValueError, ImportError, httpx.InvalidURL):  # their messages may hold a password
        raise Refusal(
            "HTTPS_PROXY, HTTP_PROXY and ALL_PROXY must look like http://user:password@host:3128, "
            "with %2F for a / in the password and %23 for a #. SOCKS proxies do not work."
        ) from None


def network_advice(error: httpx.HTTPError) -> str:
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "If your network inspects HTTPS, set SSL_CERT_FILE to its certificate."
    if getproxies().keys() - {"no"}:
        return "Check the worker's network, and its proxy in HTTPS_PROXY."
    return "Check the worker's network. If it needs a proxy, set HTTPS_PROXY."


def seconds_until(header: str | None) -> float | None:
    """From a count of seconds, seconds or milliseconds since 1970, or an HTTP date."""
    text = (header or "").strip()
    if re.fullmatch(r"[0-9]{1,14}(\.[0-9]+)?", text):
        number = float(text)
        if number < 1e9:
            return number
        moment = number / 1000 if number > 1e11 else number
    else:
        try:
            moment = parsedate_to_datetime(text).timestamp()
        except (ValueError, OverflowError):
            return None
    return max(0.0, moment - time.time())


@cache
def _certificates(*_places: str | None) -> ssl.SSLContext:
    return httpx.create_ssl_context()  # takes longer than many a step
