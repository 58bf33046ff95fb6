"""The errors that users are meant to see. Each message gives the cause and the next step."""


class FocibaseError(Exception):
    """Something that the user can put right."""

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a traceback."""
        return [f"{type(self).__name__}: {self}"]


class UsageError(FocibaseError, ValueError):
    """An argument or parameter is wrong."""


class NotFound(FocibaseError, LookupError):
    """A snapshot, job, collection or row does not exist."""


class QueryError(FocibaseError):
    """PostgreSQL refused a user's SQL."""


class StaleEdit(FocibaseError):
    """Someone else changed the same thing first. Nothing was saved."""


class LabUnavailable(FocibaseError):
    """A server could not be started or reached."""


class SchemaMismatch(FocibaseError):
    """The database was made by an older or newer focibase."""


class JobFailed(FocibaseError):
    """The job that was waited for failed."""


class JobCancelled(JobFailed):
    """The job that was waited for was cancelled."""
