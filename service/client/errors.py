"""The failure of a server, in a module that is quick to import."""


class ServerError(ConnectionError):
    """A server cannot be reached, or refuses a request for a reason other than its content."""
