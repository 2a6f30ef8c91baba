"""The `submit` command, against a real service."""

import csv
import json
import os
import pty
import signal
import socket
import subprocess
from contextlib import suppress

import pytest

from netspectra_cli.client import connection
from tests import tanks
from tests.cli.relay import HOLD_REPLY, LOSE_REPLY, PASS
from tests.services import COMMAND, PATIENCE_SECONDS, environment

FLAGS = ("--spec", "spec.json", "--out", "out")


@pytest.fixture
def lab(folder):
    """Two good recordings."""
    (folder / "spec.json").write_text(json.dumps(tanks.SPEC))
    tanks.write(folder / "lab" / "a.csv", 2)
    tanks.write(folder / "lab" / "b.csv", 3)
    return folder / "lab"


@pytest.fixture
def out(folder):
    return folder / "out"


@pytest.fixture
def submit(netspectra, relay, lab, monkeypatch):
    monkeypatch.setattr(connection, "FIRST_PAUSE", 0.01)
    return lambda *arguments: netspectra("submit", *FLAGS, "--url", relay.url, *arguments)


def summary(out):
    with (out / "summary.csv").open(encoding="utf-8", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def results(out):
    return {path.relative_to(out).as_posix(): tanks.found(path) for path in out.rglob("*.json")}


def test_two_good_recordings_and_a_broken_file(submit, lab, out):
    (lab / "a broken.csv").write_bytes(bytes(range(256)))
    ended = submit("lab")
    assert ended.status == 1
    assert ended.err.startswith("a broken.csv: ")
    assert ended.err.count("\n") == 1
    assert ended.out == "2 of 3 succeeded, 1 failed. See out/summary.csv.\n"
    assert results(out) == {"a.json": 2, "b.json": 3}
    broken, a, b = summary(out).values()
    assert (broken["status"], broken["result_file"]) == ("failed", "")
    assert broken["error"] in ended.err
    assert (a["status"], a["result_file"], b["result_file"]) == ("succeeded", "a.json", "b.json")
    assert float(b["algebraic_connectivity"]) == pytest.approx(3, rel=1e-3)
    assert float(b["mean_degree_low"]) <= float(b["mean_degree"]) == pytest.approx(1.5, rel=1e-3)


def test_a_second_run_sends_only_what_is_new_changed_mended_or_lost(submit, relay, lab, out):
    for name in "cde":
        tanks.write(lab / f"{name}.csv", 4)
    (lab / "f.csv").write_text("")
    submit("lab")
    tanks.write(lab / "b.csv", 5)
    tanks.write(lab / "f.csv", 6)
    tanks.write(lab / "g.csv", 7)
    (out / "c.json").unlink()
    (out / "d.json").write_text("{")
    ended = submit("lab")
    assert ended.out.startswith("7 of 7 succeeded (2 from an earlier run)")
    assert ended.status == 0
    assert results(out) == {
        f"{n}.json": v for n, v in zip("abcdefg", [2, 5, 4, 4, 4, 6, 7], strict=True)
    }
    assert len(set(relay.created)) == 5 + 3  # the lost results came from their first jobs
    posts = relay.posts
    assert submit("lab").status == 0
    assert relay.posts == posts


def test_a_changed_spec_gives_new_results_but_a_reworded_one_does_not(submit, relay, folder, out):
    submit("lab")
    toml = "network = {directed = false, nodes = 2}\n[dynamics]\nC = [1.0]\nB = [%d]\nA = [[-1]]"
    (folder / "spec.toml").write_text(toml % 1)
    submit("lab", "--spec", "spec.toml")
    assert relay.posts == 2
    (folder / "spec.toml").write_text(toml % 2)
    submit("lab", "--spec", "spec.toml")
    assert results(out) == {"a.json": 1, "b.json": 1.5}


def test_a_file_that_now_fails_keeps_no_outdated_result(submit, lab, out):
    submit("lab")
    (lab / "a.csv").write_text("")
    assert submit("lab").status == 1
    assert results(out) == {"b.json": 3}


def test_a_fault_in_the_spec_ends_the_run_and_costs_no_result(submit, relay, folder, out):
    submit("lab")
    before = summary(out)
    (folder / "spec.json").write_text('{"dynamics": {"A": [[-1]], "B": [1, 2], "C": [1]}}')
    assert "dynamics.B" in submit("lab", "--parallel", 1).refusal
    assert relay.posts == 3
    assert (results(out), summary(out)) == ({"a.json": 2, "b.json": 3}, before)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=lambda each: each.name)
def test_an_interrupted_run_resumes_without_repeating_work(submit, relay, lab, out, ending):
    tanks.write(lab / "c.csv", 4)
    relay.script = [PASS, HOLD_REPLY]
    # A shell's background job ignores SIGINT, and its children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    command = [*COMMAND, "submit", "lab", *FLAGS, "--url", relay.url, "--parallel", "1"]
    with subprocess.Popen(command, env=environment(), stderr=subprocess.PIPE, text=True) as first:
        signal.signal(signal.SIGINT, inherited)
        relay.holding.wait(PATIENCE_SECONDS)
        first.send_signal(ending)
        said = first.stderr.read()
    assert results(out) == {"a.json": 2}
    if ending == signal.SIGINT:
        assert (first.returncode, said.count("\n")) == (130, 1)
        assert [row["status"] for row in summary(out).values()] == ["succeeded", "queued", "queued"]
    with (out / ".netspectra-submit.jsonl").open("a") as ledger:
        ledger.write('{"source": "../lab/c.c')
    assert submit("lab").out.startswith("3 of 3 succeeded (1 from an earlier run)")
    assert results(out) == {"a.json": 2, "b.json": 3, "c.json": 4}
    assert len(set(relay.created)) == 3


def test_a_terminal_gets_a_progress_bar(service, lab):
    reader, writer = pty.openpty()
    command = [*COMMAND, "submit", "lab", *FLAGS]
    variables = environment(url=service.url) | {"TERM": "xterm", "NO_COLOR": "1"}
    shown = b""
    with subprocess.Popen(command, env=variables, stderr=writer, stdout=writer) as process:
        os.close(writer)
        with open(reader, "rb", buffering=0) as screen, suppress(OSError):  # noqa: PTH123
            while chunk := screen.read(4096):
                shown += chunk
    assert process.returncode == 0
    assert b"0/2" in shown
    assert b"2/2" in shown


def test_a_busy_service_is_outwaited_and_a_lost_reply_doubles_nothing(submit, relay, out):
    relay.script = [429, 503, LOSE_REPLY, 502]
    ended = submit("lab", "--parallel", 1)
    assert (ended.status, ended.err) == (0, "Waiting to try again: The relay says 429.\n")
    assert results(out) == {"a.json": 2, "b.json": 3}
    assert (len(relay.created), len(set(relay.created))) == (3, 2)


def test_a_service_that_stays_busy_ends_the_run_with_what_it_has(submit, relay, out):
    relay.script = [PASS, 503]
    assert "503" in submit("lab", "--parallel", 1, "--retry-seconds", 0).refusal
    assert [row["status"] for row in summary(out).values()] == ["succeeded", "queued"]


def test_a_job_that_somebody_deletes_spoils_no_other(submit, relay, service, out):
    relay.after_post = lambda _: service.http.delete(f"/v1/jobs/{relay.created[0]}")
    ended = submit("lab", "--parallel", 1)
    assert (ended.status, results(out)) == (1, {"b.json": 3})
    assert ended.err.startswith("a.csv: There is no such job")
    assert submit("lab").status == 0


def test_a_file_on_which_the_service_trips_spoils_no_other(submit, relay, out):
    relay.script = [500]
    assert (submit("lab", "--parallel", 1).status, results(out)) == (1, {"b.json": 3})


def test_a_wrong_path_in_the_url_is_one_line(submit, service):
    assert "Check --url" in submit("lab", "--url", f"{service.url}/docs").refusal


def test_a_service_that_is_down_is_one_line(submit):
    with socket.socket() as silent:  # holds the port, and does not listen
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        refusal = submit("lab", "--url", url, "--retry-seconds", 0.1).refusal
    assert refusal.startswith(f"No answer from {url}")


def test_a_token_is_asked_for_sent_and_never_shown(submit, start_service, monkeypatch):
    guarded = start_service(workers=0, tokens="right-secret-0123456789", max_queued=1)
    guarded.submit({**tanks.SPEC, "dt": 1, "experiments": [{"channels": {"y": tanks.levels(2)}}]})
    for token in ((), ("--token", "wrong-secret")):
        refusal = submit("lab", "--url", guarded.url, *token).refusal
        assert refusal == "The service needs a valid token. Set NETSPECTRA_TOKEN."
    monkeypatch.setenv("NETSPECTRA_TOKEN", "right-secret-0123456789\n")
    assert "the queue holds 1" in submit("lab", "--url", guarded.url, "--retry-seconds", 0).refusal


def test_awkward_names_each_get_their_own_result(submit, lab, out):
    names = {
        "a.txt": "a.txt.json",
        "mon/run.csv": "mon/run.json",
        "tue/run.csv": "tue/run.json",
        "Müller's prøve 测试.csv": "Müller's prøve 测试.json",
        "-rf.csv": "_rf.json",
        "=SUM(A1);@x.csv": "=SUM(A1);@x.json",
        'two\nlines".csv': "two_lines_.json",
        "summary.csv": "summary.json",
        f"{'é' * 124}.csv": f"{'é' * 100}.json",
    }
    for number, name in enumerate(names):
        tanks.write(lab / name, 4 + number / 4)
    assert submit("lab").status == 0
    wanted = {output: 4 + number / 4 for number, output in enumerate(names.values())}
    assert results(out) == wanted | {"a.csv.json": 2, "b.json": 3}
    assert "Müller's prøve 测试.csv" in summary(out)
    for delimiter in ",;":
        with (out / "summary.csv").open(encoding="utf-8", newline="") as file:
            cells = [cell for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


def test_the_same_name_from_another_folder_overwrites_nothing(submit, folder, out):
    submit("lab")
    submit(tanks.write(folder / "tuesday" / "a.csv", 5))
    assert results(out) == {"a.json": 2, "b.json": 3, "a.csv.json": 5}
    assert summary(out)["a.csv"]["result_file"] == "a.csv.json"
    assert "(3 from an earlier run)" in submit("lab", "tuesday").out


def test_stray_files_are_passed_over_aloud_and_results_are_no_inputs(submit, relay, lab, folder):
    for name in ("README.md", "rig.JPG", ".DS_Store", "~$a.xlsx", ".git/HEAD", "old/up.py"):
        (lab / name).parent.mkdir(exist_ok=True)
        (lab / name).write_text("stray")
    (lab / "old" / "up").symlink_to("..")
    (folder / "spec.json").rename(lab / "a.json")
    for place in ("lab", "lab", "lab/out", "lab/out"):
        ended = submit("lab", "lab/a.csv", "--spec", "lab/a.json", "--out", place)
        assert ended.err == "Skipped as no recordings: README.md, old/up.py, rig.JPG.\n"
        assert ended.out.startswith("2 of 2 succeeded")
    assert json.loads((lab / "a.json").read_text()) == tanks.SPEC
    assert relay.posts == 4


def test_a_pattern_chooses_within_folders(submit, lab, out):
    assert submit("lab", "--pattern", "B.*").err == ""
    assert results(out) == {"b.json": 3}


def test_what_cannot_be_opened_fails_by_itself(submit, lab, out):
    os.mkfifo(lab / "pipe")
    (lab / "dead.csv").symlink_to("nowhere")
    (lab / "loop.csv").symlink_to("loop.csv")
    ended = submit("lab")
    assert [line.split(":")[0] for line in ended.err.splitlines()] == [
        "dead.csv",
        "loop.csv",
        "pipe",
    ]
    assert (ended.status, len(results(out))) == (1, 2)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("nowhere", "nowhere is no file or folder"),
        ("lab --pattern *.mat", "no file that matches *.mat"),
        ("lab --url 8000", "must look like http://"),
        ("lab --out spec.json", "--out takes a folder"),
        ("lab --out .", "summary.csv would be overwritten"),
    ],
)
def test_bad_arguments_are_refused_in_one_line(submit, relay, folder, arguments, said):
    (folder / "summary.csv").write_text("mine")
    assert said in submit(*arguments.split()).refusal
    assert (relay.posts, (folder / "summary.csv").read_text()) == (0, "mine")
