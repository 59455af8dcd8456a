"""One path for every run: a request is admitted, split into members, run, and joined into a result.

The Python package, the command and the server differ only in who runs the members.
"""
