"""Read uploaded files as a recording. docs/formats.md gives the formats and rules."""

from service.readers.limits import TooLarge
from service.readers.upload import read_recording

__all__ = ["TooLarge", "read_recording"]
