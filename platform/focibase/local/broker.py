"""The embedded Redis-protocol server. It keeps nothing on disk: PostgreSQL is the truth."""

import socket
from pathlib import Path

from focibase.local.binaries import valkey_server
from focibase.local.daemon import Daemon


class EmbeddedBroker:
    def __init__(self, home: Path, runtime: Path) -> None:
        self.daemon = Daemon("broker", home)
        self._socket = runtime / "broker.sock"

    @property
    def url(self) -> str:
        return f"redis+socket://{self._socket}"

    def answers(self) -> bool:
        try:
            with socket.socket(socket.AF_UNIX) as connection:
                connection.settimeout(10)
                connection.connect(str(self._socket))
                connection.sendall(b"PING\r\n")
                return connection.recv(16).startswith(b"+PONG")
        except OSError:
            return False

    def start(self) -> None:
        if self.answers() and not self.daemon.is_outdated():
            return
        self.daemon.stop(patience=5)
        settings = {
            "port": "0",
            "unixsocket": str(self._socket),
            "unixsocketperm": "600",
            "save": "",
            "maxmemory-policy": "noeviction",
        }
        flags = [part for name, value in settings.items() for part in (f"--{name}", value)]
        self.daemon.start([valkey_server(), *flags], env={"LC_ALL": "C"})
        self.daemon.wait_until(self.answers)
