"""After its first block, a clean table is parsed by a faster route, which must change nothing."""

import numpy as np
import pytest

from service.readers import blocks, decoding
from tests.readers.samples import A, B, assert_holds, codes, lines, read, with_cell
from tests.readers.styles import STYLES

# These have more above the table than such a small block holds.
LONG_TOPS = {"long preamble", "LabVIEW", "LabVIEW in segments", "LabVIEW without times"}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", 600)
    monkeypatch.setattr(blocks, "_SLOW_BYTES", 50)


@pytest.mark.parametrize("style", sorted(STYLES.keys() - LONG_TOPS))
def test_every_style_reads_the_same_in_blocks(style):
    assert_holds(read(STYLES[style])[0])


@pytest.mark.parametrize("template", ["{t},{a},{b}", "{d},{a},{b}", "{d:%FT%T.%f}Z,{a},{b}"])
@pytest.mark.parametrize(("cell", "warned"), [("", False), ("n/a", False), ("ERR", True)])
def test_a_late_flaw_keeps_the_cells_before_it(template, cell, warned):
    recording, reading = read(with_cell(cell, 38, template=template) + "\nEnd,of,file\n")
    assert_holds(recording, channels=(np.where(np.arange(40) == 38, np.nan, A), B))
    assert codes(reading) == ({"cells_unreadable"} if warned else set())


def test_points_that_group_thousands_are_not_parsed_as_decimals():
    recording, _ = read("t;a;b\n" + lines("{k};1.200;125.500") * 2, decimal=",")
    assert set(recording.experiments[1].channels["a"]) == {1200}


@pytest.mark.parametrize("style", ["CR CR LF", "CR", "notes", "footer", "aligned columns"])
@pytest.mark.parametrize("block", [301, 302, 303, 407])
def test_blocks_may_end_anywhere(style, block, monkeypatch):
    monkeypatch.setattr(decoding, "BLOCK_BYTES", block)
    assert_holds(read(STYLES[style])[0])
