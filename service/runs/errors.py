"""The failure of a run, in a module that is quick to import."""


class RunError(Exception):
    """A run has no result, although its input was accepted. The message says why."""
