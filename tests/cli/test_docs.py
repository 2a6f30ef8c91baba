"""Runs the commands and the client code in the manual, and the requests that stand beside them."""

import json
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from netspectra_cli.client import Client
from tests.services import environment

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
DEFAULT_URL = "http://127.0.0.1:8000"
NUMBER = r"(?<![\w.])\d+(?:\.\d+)?(?:e-?\d+)?"
OWN_COMMAND = r"\$ netspectra (identify|simulate|submit) "


def blocks(page, kind):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{kind}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def sessions():
    for page in PAGES:
        for block in blocks(page, "console"):
            for session in re.split(r"^(?=\$ )", block.replace("\\\n", ""), flags=re.MULTILINE):
                if re.match(OWN_COMMAND, session):
                    command, _, shown = session.partition("\n")
                    yield pytest.param(command, shown, id=f"{page.name}: {command[13:40]}")


def assert_reads_as(printed, shown):
    """Words exactly, and numbers as far as machines agree. A line of dots stands for any lines."""
    pieces = [" ".join(piece.split()) for piece in re.split(r"(?m)^\.\.\.$", shown)]
    pattern = ".*?".join(
        f"({NUMBER})".join(map(re.escape, re.split(NUMBER, piece))) for piece in pieces
    )
    found = re.fullmatch(pattern, " ".join(printed.split()))
    assert found, printed
    for got, wanted in zip(found.groups(), re.findall(NUMBER, shown), strict=True):
        # Errors and shares have two digits, and move first when a fit does.
        digits = len(re.sub(r"e.*|\.", "", wanted).lstrip("0"))
        assert float(got) == pytest.approx(float(wanted), rel=0.3 if digits < 3 else 0.01), printed


@pytest.mark.parametrize(("command", "shown"), list(sessions()))
def test_commands_print_what_is_shown(netspectra, folder, request, command, shown):
    (spec,) = blocks(ROOT / "docs" / "command-line.md", "toml")
    (folder / "pendulums.toml").write_text(spec)
    arguments = shlex.split(command)[2:]
    if arguments[0] == "submit":
        arguments += ["--url", request.getfixturevalue("service").url]
        (folder / "lab").mkdir()
        for name in ("monday.csv", "tuesday.csv"):
            shutil.copy("examples/pendulums.csv", folder / "lab" / name)
        for name in ("wednesday.csv", "rig.jpg"):
            (folder / "lab" / name).touch()
    ended = netspectra(*arguments)
    assert ended.status == 0 or ended.err.strip() in shown
    if shown.strip():
        assert_reads_as(ended.err + ended.out, shown)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "netspectra_cli.client" in "".join(blocks(page, "python"))],
    ids=lambda page: page.name,
)
def test_client_code_runs(service, folder, page):
    code = "\n".join(blocks(page, "python"))
    assert "Client()" not in code, "It would reach for a service that is not the test's."
    names = {}
    try:
        exec(compile(code.replace(DEFAULT_URL, service.url), page.name, "exec"), names)
    finally:
        for client in (each for each in names.values() if isinstance(each, Client)):
            client.close()


def curl(service, page):
    (command,) = blocks(ROOT / "docs" / page, "sh")
    command = command.replace(DEFAULT_URL, service.url).replace("wait=30", "wait=60")
    variables = environment() | {"no_proxy": "*"}
    return json.loads(subprocess.check_output(["sh", "-c", command], env=variables))


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_curl_calls_succeed(service, folder):
    assert service.finish(curl(service, "command-line.md"))["result"]["truth"]["degrees"] == [
        1,
        2,
        1,
    ]
    assert curl(service, "batches.md")["counts"]["failed"] == 1


def assert_holds(answer, shown):
    """All that is shown is in the answer, to the digits shown."""
    if isinstance(shown, dict):
        for key, part in shown.items():
            assert_holds(answer[key], part)
    elif isinstance(shown, list):
        for got, part in zip(answer, shown, strict=True):
            assert_holds(got, part)
    else:
        assert answer == pytest.approx(shown, abs=1e-4)


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_readme_shows_its_call_with_the_answer_and_the_truth(service, folder):
    (shown,) = blocks(ROOT / "README.md", "jsonc")
    job = service.finish(curl(service, "../README.md"))
    assert_holds(job, json.loads(re.sub("//.*", "", shown)))
    truth = json.loads(Path("examples/springs.truth.json").read_text())
    true_values = [*truth["eigenvalues"], truth["moments"]["first"]]
    assert_holds(true_values, [float(value) for value in re.findall("// true (.*)", shown)])


def test_the_batch_in_json_fails_in_its_second_item_alone(service):
    (request,) = blocks(ROOT / "docs" / "batches.md", "json")
    monday, tuesday = service.submit(json.loads(request), "/v1/batches")["items"]
    assert service.finish({"id": monday["job_id"]})["status"] == "succeeded"
    assert "Too few samples" in tuesday["error"]["message"]
