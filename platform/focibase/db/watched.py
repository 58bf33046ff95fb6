"""A connection that never waits for ever on a server that has fallen silent."""

import time
from collections.abc import Generator
from typing import Any, Self

import psycopg

SILENCE_SECONDS = 10.0


class WatchedConnection(psycopg.Connection[Any]):
    """A slow query and a stalled SSH tunnel look alike, even to TCP's keepalives. So after a long
    silence it tries a second connection, and gives up if that gets no answer either."""

    _options: dict[str, Any]

    @classmethod
    def open(cls, options: dict[str, Any]) -> Self:
        connection = cls.connect(**options)
        connection._options = options
        return connection

    def wait(self, gen: Generator[Any, Any, Any], *args: Any, **options: Any) -> Any:
        return super().wait(self._watching(gen), *args, **options)

    def _watching(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """psycopg sends a false value each time that it has waited in vain."""
        heard = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard = time.monotonic()
                elif time.monotonic() - heard > SILENCE_SECONDS:
                    self._require_server()
                    heard = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value

    def _require_server(self) -> None:
        try:
            psycopg.connect(**self._options).close()
        except psycopg.errors.ConnectionTimeout:
            self.pgconn.finish()
            raise
        except psycopg.OperationalError:
            pass  # a refusal is an answer
