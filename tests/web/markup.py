"""Read a report as a person would: its text, its tables, and values off the axes of its plots."""

import re
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import numpy as np

NUMERAL = re.compile(r"−?\d+(\.\d+)?")
# From the baseline of a tick's label to the tick, in points.
LABEL_DROP = 4.18


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, dict(attributes))
        if tag in ("meta", "br"):
            self.tree.end(tag)

    def handle_endtag(self, tag):
        assert self.tree.end(tag).tag == tag, f"</{tag}> closes another element"

    def handle_data(self, data):
        self.tree.data(data)


def parse(document):
    parser = _Parser()
    parser.feed(document)
    return parser.tree.close()


def text(element):
    return " ".join("".join(element.itertext()).split())


def texts(element, tag):
    return [text(each) for each in element.iter(tag)]


def table(report, label):
    body = report.find(f".//div[@aria-label='{label}']/table/tbody")
    return [[text(cell) for cell in row] for row in body]


def pairs(report, kind):
    """The terms and values of the lists of class `kind`: "tiles" or "facts"."""
    lists = report.findall(f".//dl[@class='{kind}']")
    return {
        term: value
        for each in lists
        for term, value in zip(texts(each, "dt"), texts(each, "dd"), strict=True)
    }


def plot(report, title):
    (found,) = (each for each in report.iter("figure") if texts(each, "h3") == [title])
    return Plot(found.find("svg"))


class Plot:
    """Points come back as x + iy, on the scales that the tick labels give."""

    def __init__(self, svg):
        self.svg = svg
        self.labels = [each for each in texts(svg, "text") if not NUMERAL.fullmatch(each)]

    def marks(self, colour):
        groups = self.svg.findall(".//g[@clip-path]")
        marks = [use for group in groups for use in group.iter("use")]
        return self._values([(m.get("x"), m.get("y")) for m in marks if m.get("stroke") == colour])

    def paths(self, colour, paint="stroke"):
        found = self.svg.findall(f".//path[@clip-path][@{paint}='{colour}']")
        return [self._values(re.findall(r"[ML] (\S+) (\S+)", each.get("d"))) for each in found]

    def _values(self, places):
        x, y = np.array(places, float).reshape(-1, 2).T
        across, up = self._scale("middle", "x"), self._scale("end", "y")
        return across(x) + 1j * up(y + LABEL_DROP)

    def _scale(self, anchor, axis):
        """Of the first axes that have numbers. Rows with names all read as zero."""
        for axes in self.svg.findall("g/g"):
            ticks = [
                (float(each.get(axis)), float(each.text.replace("−", "-")))
                for each in axes.findall(f".//text[@text-anchor='{anchor}']")
                if NUMERAL.fullmatch(each.text)
            ]
            if ticks:
                return np.poly1d(np.polyfit(*zip(*ticks, strict=True), 1))
        return np.poly1d(0)
