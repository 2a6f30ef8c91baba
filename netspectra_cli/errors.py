"""The command line's own failures."""


class CommandError(Exception):
    """Ends the command with its message as one plain line, and status 1."""
