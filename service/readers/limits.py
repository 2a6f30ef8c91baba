"""How much one upload may hold."""

from netspectra.errors import InvalidInput


class TooLarge(InvalidInput):
    """An upload is past one of the limits."""
