"""What the Python package and the command share: reading what is to be run, and running it here or on a server."""
