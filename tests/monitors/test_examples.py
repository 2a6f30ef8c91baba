import re
import runpy
import sys
from pathlib import Path

import yaml
from prometheus_client.parser import text_string_to_metric_families

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_example_turns_when_its_spring_breaks_and_raises_the_alert(
    service, monkeypatch, capsys
):
    monkeypatch.setattr(sys, "argv", ["monitor.py", service.url])
    runpy.run_path(str(EXAMPLES / "monitor.py"), run_name="__main__")
    before, after = capsys.readouterr().out.split("A spring breaks.")
    assert re.findall(r"Reading \d+: (\w+)", before) == ["learning"] * 5 + ["steady"] * 3
    assert re.findall(r"Reading \d+: (\w+)", after) == ["changed"]

    name = re.search(r"/monitors/([\w-]+)/", after)[1]
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    [group] = yaml.safe_load((EXAMPLES / "monitor-alerts.yml").read_text())["groups"]
    selected = {}
    for rule in group["rules"]:
        for metric, state in re.findall(r'(netspectra_\w+)(?:\{state="(\w+)"\})?', rule["expr"]):
            [selected[rule["alert"]]] = [
                sample.value
                for sample in samples
                if (sample.name, sample.labels.get("state", "")) == (metric, state)
                and sample.labels.get("monitor", name) == name
            ]
    assert (selected["NetworkChanged"], selected["MonitorCannotTell"]) == (1, 0)
