"""Things that a lab keeps under a name and never alters, such as atlases and vocabularies."""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, delete, select
from sqlalchemy.dialects.postgresql import insert

from focibase.db.base import Base
from focibase.errors import FocibaseError, NotFound
from focibase.wording import choices


@dataclass(frozen=True)
class Shelf:
    model: type[Base]  # its table has the columns name and content_hash
    noun: str
    advice: str = ""  # for someone who asks for a name that it lacks

    def add(self, connection: Connection, name: str, content_hash: str, **columns: Any) -> bool:
        """False if it holds the same already. Otherwise the caller stores the content."""
        new = insert(self.model).values(name=name, content_hash=content_hash, **columns)
        if connection.scalar(new.on_conflict_do_nothing().returning(self._columns.name)):
            return True
        if self.hash_of(connection, name) != content_hash:
            raise FocibaseError(
                f'Another {self.noun} is named "{name}". Delete it, or choose another name.'
            )
        return False

    def hash_of(self, connection: Connection, name: str) -> str:
        """Raises NotFound for a name that it lacks."""
        rows = connection.execute(select(self._columns.name, self._columns.content_hash))
        hashes = {row.name: row.content_hash for row in rows}
        if name not in hashes:
            raise NotFound(
                f'There is no {self.noun} "{name}". {choices(name, hashes)} '
                f"`focibase add-{self.noun}` adds one. {self.advice}".strip()
            )
        return str(hashes[name])

    def delete(self, connection: Connection, name: str) -> None:
        self.hash_of(connection, name)
        connection.execute(delete(self.model).where(self._columns.name == name))

    def deleted_since(self, name: str) -> FocibaseError:
        return FocibaseError(f'The {self.noun} "{name}" was deleted after this job was submitted.')

    @property
    def _columns(self) -> Any:
        return self.model.__table__.c
