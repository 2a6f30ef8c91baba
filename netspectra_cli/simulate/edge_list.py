"""Read a graph from a text file with one edge a line."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from netspectra_cli.documents import decode
from netspectra_cli.errors import CommandError

SOURCES = {"source", "from", "src", "node1", "start", "origin"}
TARGETS = {"target", "to", "dst", "dest", "destination", "node2", "end"}
WEIGHTS = {"weight", "weights", "w", "value", "strength"}
# In order of precedence: a comma beside a tab or a semicolon is a decimal mark.
DELIMITERS = "\t;|,"
SHAPE = "Give source, target and perhaps weight on each line."

Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass(frozen=True)
class EdgeList:
    """`edges` hold positions in `nodes`. A file that counts from 1 thus gains no idle node 0."""

    nodes: list[str]
    edges: list[list[float]]


def read_edges(path: Path, *, directed: bool) -> EdgeList:
    content = path.read_bytes()
    try:
        text = decode(content)
    except UnicodeDecodeError:
        text = decode(content.decode("latin-1").encode())  # names need only stay apart
    try:
        return _to_edges(_edge_rows(_split(normalised(text))), directed)
    except (ValueError, csv.Error) as error:
        raise CommandError(f"{path}: {error}") from None


def normalised(text: str) -> str:
    """One spelling for names that look the same."""
    return unicodedata.normalize("NFKC", text).replace("\u200b", "")


def _split(text: str) -> list[Row]:
    lines = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(f' "{DELIMITERS}') and not re.match(r'[\s"]*[#%]|"?sep=', line)
    ]
    # The last line, since a title above the table may hold anything.
    sample = re.sub(r'"[^"]*"', "", lines[-1][1].strip()) if lines else ""
    delimiter = next((each for each in DELIMITERS if each in sample), " ")
    rows = []
    for number, line in lines:
        spaced = line.strip().replace("\t", " ") if delimiter == " " else line
        cells = next(csv.reader([spaced], delimiter=delimiter, skipinitialspace=True))
        rows.append((number, [cell.strip() for cell in cells]))
    width = max((len(cells) for _, cells in rows), default=0)
    used = [k for k in range(width) if any(cells[k : k + 1] not in ([], [""]) for _, cells in rows)]
    return [(number, [cells[k] for k in used if k < len(cells)]) for number, cells in rows]


def _edge_rows(rows: list[Row]) -> list[Row]:
    """Each edge's source, target and perhaps weight, without the heading and what is above it."""
    for index, (_, cells) in enumerate(rows):
        source, target, weight = (_column(cells, names) for names in (SOURCES, TARGETS, WEIGHTS))
        if source is None or target is None:
            continue
        # In a frame's export, the index column has no name.
        others = [k for k, name in enumerate(cells) if name and k not in (source, target)]
        body = [row for row in rows[index + 1 :] if row[1] != cells]
        if weight is None and any(_is_number(row[k]) for _, row in body for k in others if row[k:]):
            raise ValueError(
                'a column of numbers has no known name. Call it "weight", or remove it.'
            )
        if long := next((number for number, row in body if any(row[len(cells) :])), None):
            raise ValueError(f"line {long} has more cells than the heading. {SHAPE}")
        order = [source, target] if weight is None else [source, target, weight]
        return [(n, [row[k] if row[k:] else "" for k in order]) for n, row in body]
    first, second = (rows[k][1] if rows[k:] else [] for k in (0, 1))
    if not any(map(_is_number, first)) and any(map(_is_number, second)):
        return rows[1:]
    return rows


def _to_edges(rows: Sequence[Row], directed: bool) -> EdgeList:
    weights: dict[tuple[str, str], tuple[float, int]] = {}
    for number, cells in rows:
        if len(cells) not in (2, 3) or len(cells) != len(rows[0][1]) or not all(cells):
            raise ValueError(f"line {number} is no edge like the others. {SHAPE}")
        source, target = (_node(cell, number) for cell in cells[:2])
        weight = _weight(cells[2], number) if cells[2:] else 1.0
        ends = (source, target) if directed or (target, source) not in weights else (target, source)
        earlier, line = weights.setdefault(ends, (weight, number))
        if earlier != weight:
            cure = "" if ends == (source, target) else ", or pass --directed"
            raise ValueError(
                f"lines {line} and {number} give one edge two weights. Remove one{cure}."
            )
    nodes = list(dict.fromkeys(node for ends in weights for node in ends))
    if all(map(_is_number, nodes)):
        nodes.sort(key=int)
    position = {node: k for k, node in enumerate(nodes)}
    # A loop has no effect on diffusive coupling.
    edges = [[position[a], position[b], w] for (a, b), (w, _) in weights.items() if a != b]
    if not edges:
        raise ValueError(f"it holds no edge. {SHAPE}")
    return EdgeList(nodes, edges)


def _column(cells: Sequence[str], names: set[str]) -> int | None:
    spellings = [re.sub(r"\(.*\)|\[.*\]|[\s_]", "", cell).lower() for cell in cells]
    return next((k for k, name in enumerate(spellings) if name in names), None)


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?", cell))


def _node(cell: str, number: int) -> str:
    """numpy writes node 3 as 3.000e+00."""
    if re.search(r"[\x00-\x1f]", cell):  # it would pass for a node that it is not
        raise ValueError(f"line {number} has a control character in a node's name. Remove it.")
    if not _is_number(cell):
        return cell
    value = float(cell.replace(",", "."))
    if not value.is_integer():
        raise ValueError(f"line {number} has {cell} where a node belongs. {SHAPE}")
    return str(int(cell) if cell.isdecimal() else int(value))


def _weight(cell: str, number: int) -> float:
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", cell):
        raise ValueError(
            f"the comma in {cell} on line {number} may mark decimals or thousands. Use a point "
            "for decimals, and nothing for thousands."
        )
    value = float(cell.replace(",", ".")) if _is_number(cell) else math.nan
    if not 0 <= value < math.inf:
        raise ValueError(f'line {number} has the weight "{cell[:40]}". Give a number from 0 up.')
    return value
