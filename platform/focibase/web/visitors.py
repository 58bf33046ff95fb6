"""Who is let in: by the secret in the login link, or by a login of the lab's database."""

import secrets
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from starlette.exceptions import HTTPException

from focibase.client.lab import Lab
from focibase.client.reviewing import logins
from focibase.settings import Servers

IDLE_SECONDS = 12 * 3600
RECHECK_SECONDS = 60
WINDOW_SECONDS = 300
MOST_FAILURES = {"name": 5, "address": 20}  # in a window
_MOST_SESSIONS = 10  # of one login


class Undoable(NamedTuple):
    change: int
    page: str


def _new_secret() -> str:
    return secrets.token_urlsafe(32)


def is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


@dataclass
class Visitor:
    lab: Lab
    author: str
    may_curate: bool
    seen_at: float
    checked_at: float
    key: str = field(default_factory=_new_secret, repr=False)
    csrf: str = field(default_factory=_new_secret, repr=False)
    notice: str = ""  # for the next page
    undoable: deque[Undoable] = field(default_factory=lambda: deque(maxlen=100))


class Door:
    """Given a Lab, all who have the link share it. Given Servers, each brings a login.

    Sessions are in memory only, so no password is written down and a restart signs everyone out.
    """

    def __init__(self, lab: Lab | Servers, clock: Callable[[], float] = time.monotonic) -> None:
        self.lab = lab
        self.secret = _new_secret()
        self._single_use: list[str] = []
        self._clock = clock
        self._visitors: dict[str, Visitor] = {}
        self._failures: list[tuple[float, dict[str, str]]] = []
        self._lock = threading.Lock()

    @property
    def takes_logins(self) -> bool:
        return isinstance(self.lab, Servers)

    def secret_for_one_use(self) -> str:
        """For a browser's command line, which the machine's other users can read."""
        self._single_use.append(secret := _new_secret())
        return secret

    def enter_by_link(self, secret: str, address: str) -> Visitor:
        if isinstance(self.lab, Lab):
            with self._lock:
                spent = [each for each in self._single_use if is_same(secret, each)]
                self._single_use = [each for each in self._single_use if each not in spent]
            if spent or is_same(secret, self.secret):
                return self._admit(self.lab)
        self._count_attempt(address=address)
        raise logins.Refused("That link is not this workbench's. Each start makes a new one.")

    def enter_by_login(self, name: str, password: str, address: str) -> Visitor:
        if isinstance(self.lab, Lab):
            raise logins.Refused("This workbench is opened by its link, not with a password.")
        # Counted first, or many guesses at once would all get through. Names end at 63 bytes.
        cut = name.encode(errors="replace")[:63].decode(errors="ignore")
        attempt = self._count_attempt(name=cut, address=address)
        lab = logins.sign_in(self.lab, name, password)
        with self._lock:
            self._failures = [each for each in self._failures if each is not attempt]
        for earlier in [v for v in self._all() if v.author == name][: 1 - _MOST_SESSIONS]:
            self.leave(earlier)
        return self._admit(lab)

    def recognise(self, key: str) -> Visitor | None:
        now = self._clock()
        for other in self._all():
            if now - other.seen_at > IDLE_SECONDS:
                self.leave(other)
        if (visitor := self._visitors.get(key)) is None:
            return None
        if self.takes_logins and now - visitor.checked_at > RECHECK_SECONDS:
            try:
                logins.confirm_login(visitor.lab.servers)
            except logins.Refused:
                self.leave(visitor)
                return None
            visitor.may_curate, visitor.checked_at = logins.may_curate(visitor.lab), now
        visitor.seen_at = now
        return visitor

    def leave(self, visitor: Visitor) -> None:
        with self._lock:
            self._visitors.pop(visitor.key, None)
        if self.takes_logins:
            visitor.lab.close()

    def close(self) -> None:
        for visitor in self._all():
            self.leave(visitor)

    def _all(self) -> list[Visitor]:
        with self._lock:
            return list(self._visitors.values())

    def _admit(self, lab: Lab) -> Visitor:
        visitor = Visitor(lab, lab.author, logins.may_curate(lab), self._clock(), self._clock())
        with self._lock:
            self._visitors[visitor.key] = visitor
        return visitor

    def _count_attempt(self, **who: str) -> object:
        with self._lock:
            now = self._clock()
            self._failures = [each for each in self._failures if now - each[0] < WINDOW_SECONDS]
            for kind, value in who.items():
                if sum(by.get(kind) == value for _, by in self._failures) >= MOST_FAILURES[kind]:
                    wait = f"Too many attempts. Try again in {WINDOW_SECONDS // 60} minutes."
                    raise HTTPException(429, wait, {"Retry-After": str(WINDOW_SECONDS)})
            self._failures.append(attempt := (now, who))
            return attempt
