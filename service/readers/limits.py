"""How much one upload may hold."""

from dataclasses import dataclass

from netspectra.errors import InvalidInput

MAX_BYTES = 256 * 10**6
MAX_UNPACKED_BYTES = 512 * 10**6
MAX_VALUES = 25_000_000
MAX_SAMPLES = 12_000_000
MAX_COLUMNS = 5_000
MAX_EXPERIMENTS = 2_000
# Members of archives, sheets and arrays: each costs time even when it is empty.
MAX_PARTS = 10_000
# Deep enough for gzipped files in a tar.gz.
MAX_NESTING = 3


class TooLarge(InvalidInput):
    """An upload is past one of the limits."""


def within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLarge(
            f"The upload has more than {limit:,} {what}, which is the limit. Send a shorter "
            "stretch, fewer columns or fewer files.",
            ("files",),
        )


@dataclass
class Budget:
    """What an upload has used so far. Readers charge it before they allocate."""

    unpacked_bytes: int = 0
    values: int = 0
    parts: int = 0
    experiments: int = 0

    def unpack(self, size: int) -> None:
        self.unpacked_bytes += size
        within(self.unpacked_bytes, MAX_UNPACKED_BYTES, "bytes once unpacked")

    def hold(self, values: int) -> None:
        self.values += values
        within(self.values, MAX_VALUES, "values")

    def open(self, parts: int = 1) -> None:
        self.parts += parts
        within(self.parts, MAX_PARTS, "files, sheets and arrays")

    def start(self, experiments: int) -> None:
        self.experiments += experiments
        within(self.experiments, MAX_EXPERIMENTS, "experiments")


def check_shape(samples: int, columns: int) -> None:
    within(columns, MAX_COLUMNS, "columns in one table")
    within(samples, MAX_SAMPLES, "samples in one table")
