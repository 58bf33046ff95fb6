"""The ways in which a service fails, told apart by what helps."""


class ServiceError(Exception):
    """The message gives the cause, and holds no key."""


class BadReply(ServiceError):
    """The reply is an error or is garbled. Asking again, or for less, may help."""


class Outage(ServiceError):
    """The service does not answer. Waiting may help."""


class Throttled(Outage):
    """The service answers that requests come too fast."""


class Closed(ServiceError):
    """The service has said when to come back, as when a quota is spent."""

    def __init__(self, cause: str, seconds: float) -> None:
        super().__init__(cause)
        self.seconds = seconds


class Refusal(ServiceError):
    """A key, an address, a setting or a query is wrong. Only the user can help."""
