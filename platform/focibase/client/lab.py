"""The object that users work with."""

from focibase.client.atlases import Atlases
from focibase.client.finding import Finding
from focibase.client.freezing import Freezing
from focibase.client.reviews import Reviews
from focibase.client.running import Running
from focibase.client.vocabularies import Vocabularies
from focibase.db.backup import back_up
from focibase.files import PathLike
from focibase.settings import locate_lab


class Lab(Finding, Reviews, Running, Freezing, Atlases, Vocabularies):
    """A lab's corpus, snapshots and jobs. `focibase.connect` gives one."""

    def backup(self, path: PathLike) -> None:
        """Write the whole lab to one file. `focibase.restore` reads it into a new lab."""
        back_up(self.database, path)


def connect(
    home: PathLike | None = None,
    *,
    database_url: str | None = None,
    broker_url: str | None = None,
    author: str | None = None,
) -> Lab:
    """Open the lab, and set it up if it is new.

    With no arguments, FOCIBASE_DATABASE_URL and FOCIBASE_BROKER_URL name outside servers. Without
    those, the embedded lab in FOCIBASE_HOME, or else in your data folder, starts and stays up
    until `focibase down`. Edits and jobs are recorded under `author`, by default your login.
    """
    return Lab(locate_lab(home, database_url, broker_url), author)
