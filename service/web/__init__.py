"""The web page's files: plain HTML, CSS and JavaScript modules, served as they are."""

from pathlib import Path

import service.report

_HERE = Path(__file__).parent
# A wheel carries a copy of the examples. A checkout has them at its root.
_EXAMPLES = _HERE / "examples" if (_HERE / "examples").is_dir() else _HERE.parents[1] / "examples"

PAGE = _HERE / "index.html"
ASSETS = {
    path.name: path
    for path in (
        *(_HERE / "assets").iterdir(),
        Path(service.report.__file__).with_name("report.css"),
        *(
            _EXAMPLES / f"{name}.{end}"
            for name in ("springs", "pendulums")
            for end in ("csv", "json")
        ),
    )
}
