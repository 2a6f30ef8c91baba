"""Draw with matplotlib, and turn the figure into SVG that can stand inside a page.

Users' text never comes here: the templates put it in captions.
"""

import hashlib
import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, GREY, SILVER, PALE = "#1c2530", "#8b96a3", "#bcc4cd", "#e6eaee"
BLUE, ORANGE = "#1b5fa8", "#b8560f"
# In points. Two figures fill the page's width, and one stays legible on a telephone.
WIDTH = 400
STYLE = {
    "font.size": 11,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-3, 4),
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "netspectra",
}

# matplotlib keeps its settings and its fonts in globals.
_drawing = threading.Lock()


@contextmanager
def figure(height: float, *, left: float = 66, top: float = 26) -> Iterator["Figure"]:
    """Margins are fixed, in points, so that neighbouring plots line up."""
    # Imported here because only the process that draws should pay for it.
    from matplotlib import style
    from matplotlib.figure import Figure

    with _drawing, style.context(["default", STYLE]):
        drawn = Figure(figsize=(WIDTH / 72, height / 72))
        drawn.subplots_adjust(left / WIDTH, 40 / height, 1 - 14 / WIDTH, 1 - top / height)
        yield drawn


def legend(axes: "Axes") -> None:
    """One row above the axes, each label once."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        axes.legend(
            entries.values(),
            entries.keys(),
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(entries),
            borderaxespad=0.1,
            handlelength=1.2,
            handletextpad=0.4,
            columnspacing=0.6,
        )


def to_svg(drawn: "Figure", description: str) -> Markup:
    """Call it inside `figure`. Styles become attributes, which a strict policy allows."""
    output = io.BytesIO()
    drawn.savefig(output, format="svg", transparent=True, metadata={"Date": None})
    root = ElementTree.fromstring(output.getvalue())
    # Ids must differ between the figures of a page.
    prefix = "f" + hashlib.sha256(description.encode() + output.getvalue()).hexdigest()[:6]
    for element in root.iter():
        element.tag = _local(element.tag)
        element[:] = [child for child in element if _local(child.tag) not in ("metadata", "style")]
        given = {_local(name): " ".join(value.split()) for name, value in element.items()}
        for rule in filter(None, given.pop("style", "").split(";")):
            name, _, value = rule.partition(":")
            given[name.strip()] = value.strip()
        given.pop("font-family", None)
        if (name := given.pop("id", "")) and element.tag != "g":
            given["id"] = prefix + name
        for link in given.keys() & {"href", "clip-path"}:
            given[link] = given[link].replace("#", f"#{prefix}")
        element.attrib = given
        element.text = element.text if element.tag == "text" else None
        element.tail = None
    root.attrib = {"viewBox": root.attrib["viewBox"], "role": "img", "aria-label": description}
    return Markup(ElementTree.tostring(root, encoding="unicode"))


def _local(name: str) -> str:
    return name.rpartition("}")[2]
