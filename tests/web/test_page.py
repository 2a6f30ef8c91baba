"""The web page, in a real browser against the real service."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from api_schemas.spec import EXAMPLE
from tests import tanks
from tests.web.results import AWKWARD

EXAMPLES = Path(__file__).parents[2] / "examples"
TANKS = tanks.table(eigenvalue=2)
DROP = """([name, content]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([content], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


@pytest.fixture
def form(page, service):
    page.goto(service.url)
    return page


def drop(page, content, name="tanks.csv"):
    page.evaluate(DROP, [name, content])


def fill(page, unit=None, **fields):
    if unit:
        page.get_by_label("What sits at each node?").select_option(unit)
    for name, value in fields.items():
        page.locator(f"#{name.replace('_', '-')}").fill(value)


def run(page):
    page.get_by_role("button", name="Run").click()


def connectivity(page):
    return float(page.locator(".tiles b").first.inner_text())


def expect_error(page, name, words):
    """Beside the field, and announced with it."""
    control = page.locator(f"#{name}")
    expect(control).to_have_accessible_description(re.compile(words))
    expect(page.locator(f".field:has(#{name}) .error")).to_be_visible()


def expect_no_sideways_scroll(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_a_labs_file_goes_from_the_page_to_a_saved_report(form, tmp_path):
    """Two pendulums as a logger saves them: titles, no header, uneven times and offsets."""
    rng = np.random.default_rng(1)
    time = np.cumsum(rng.uniform(0.024, 0.026, 2000))
    together, against = (np.exp(-0.003 * time) * np.cos(np.sqrt(15 + k) * time) for k in (0, 3))
    angles = np.c_[together + against - 0.8, together - against + 1.4]
    path = tmp_path / "beat.txt"
    rows = np.c_[time, angles + 0.02 * rng.normal(size=angles.shape)]
    np.savetxt(path, rows, "%.3f", header="Beat\n29.2", comments="")

    with form.expect_file_chooser() as chooser:
        form.locator("#drop").click()
    chooser.value.set_files(path)
    expect(form.locator("#reading-status")).to_have_text("Read 2,000 samples in 1 experiment")
    expect(form.locator("#preview")).to_contain_text("2 lines above the table")
    expect(form.locator(".trace")).to_have_count(2)
    expect(form.locator(".axis text")).to_have_text(["10 s", "20 s", "30 s", "40 s"])
    fill(form, "matrices", A="[[0,1],[-15,-0.006]]", B="[0,1]", C="[1,0]")
    run(form)
    assert connectivity(form) == pytest.approx(3, abs=0.01)

    saved = {}
    for button in ("Save report", "Save JSON"):
        with form.expect_download() as download:
            form.get_by_role("button", name=button).click()
        saved[button] = tmp_path / download.value.suggested_filename
        download.value.save_as(saved[button])
    assert json.loads(saved["Save JSON"].read_bytes())["labels"] == {"file": "beat.txt"}
    form.emulate_media(media="print")
    expect(form.get_by_role("button")).to_have_count(0)
    form.goto(saved["Save report"].as_uri())
    assert connectivity(form) == pytest.approx(3, abs=0.01)


def test_an_example_runs_by_keyboard_alone_on_a_narrow_screen(form):
    def tab_to(name):
        target = form.get_by_role(*name[:1], name=name[1])
        for _ in range(40):
            form.keyboard.press("Tab")
            if target.evaluate("(element) => element === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {name}.")

    form.set_viewport_size({"width": 320, "height": 640})
    tab_to(("button", "Drop files here"))
    tab_to(("button", "Two pendulums"))
    form.keyboard.press("Enter")
    expect(form.locator(".trace")).to_have_count(2)
    for summary in form.locator("summary").all():
        summary.press("Enter")
    expect_no_sideways_scroll(form)
    tab_to(("button", "Run"))
    form.keyboard.press("Enter")
    expect(form.get_by_role("heading", name="The whole spectrum is resolved")).to_be_focused()
    truth = json.loads((EXAMPLES / "pendulums.truth.json").read_bytes())
    assert connectivity(form) == pytest.approx(truth["eigenvalues"][1], abs=0.01)
    expect_no_sideways_scroll(form)
    form.get_by_role("link", name="Back to the form").press("Enter")
    expect(form.locator("#jobs a").first).to_have_text("pendulums.csv")
    expect(form.get_by_label("Number of nodes")).to_have_value("2")


def test_every_control_has_a_label(form):
    unlabelled = """() => [...document.querySelectorAll("input, select, textarea")]
        .filter((control) => !control.labels.length).map((control) => control.id)"""
    assert form.evaluate(unlabelled) == []


def test_what_an_example_filled_in_does_not_pass_for_facts_about_other_data(form):
    form.get_by_role("button", name="Five masses on springs").click()
    expect(form.locator("#reading-status")).to_have_text("Read 900 samples in 3 experiments")
    drop(form, TANKS)
    expect(form.locator("#reading-status")).to_have_text("Read 24 samples in 1 experiment")
    for name in ("unit", "A", "nodes", "directed", "experiment"):
        expect(form.locator(f"#{name}")).to_have_value("")


def test_each_kind_of_unit_becomes_its_dynamics(form):
    def linear(A, B, C):
        return {"A": A, "B": B, "C": C}

    formulas = {"states": ["x", "v"], "F": ["v", "-sin(x)"], "G": ["0", "1"], "H": "x"}
    cases = [
        (
            {"unit": "oscillator", "period": str(np.pi), "friction": "0.1"},
            linear([[0, 1], [-4, -0.1]], [0, 1], [1, 0]),
        ),
        ({"unit": "relaxation", "time_constant": "2e2"}, linear([[-0.005]], [1], [1])),
        ({"unit": "consensus"}, linear([[0]], [1], [1])),
        (
            {"unit": "swing", "inertia": "4", "drag": "2"},
            linear([[0, 1], [0, -0.5]], [0, 0.25], [1, 0]),
        ),
        (
            {"unit": "matrices", "A": "[0 1; −4 -.1]", "B": "0; 1", "C": "1, 0"},
            linear([[0, 1], [-4, -0.1]], [0, 1], [1, 0]),
        ),
        (
            {"unit": "transfer", "numerator": "1", "denominator": "1 0.1 4"},
            {"numerator": [1], "denominator": [1, 0.1, 4]},
        ),
        (
            {"unit": "formulas", "states": "x, v", "F": "v\n-sin(x)", "G": "0\n1", "H": "x"}
            | {"equilibrium": "0 0"},
            formulas | {"equilibrium": [0, 0]},
        ),
    ]
    for fields, dynamics in cases:
        fill(form, **fields)
        sent = form.evaluate("import('./assets/spec.js').then((form) => form.wholeSpec({}))")
        assert {"discrete": False} | sent["dynamics"] == {"discrete": False} | dynamics


def test_errors_stand_beside_their_field_and_nothing_typed_is_lost(form):
    run(form)
    expect_error(form, "files", "Choose a file")
    drop(form, "nothing but words")
    expect_error(form, "files", "tanks.csv")
    drop(form, TANKS)
    run(form)
    expect_error(form, "unit", "Choose a unit")
    steps = [
        ({"unit": "matrices", "A": "-one", "B": "1", "C": "1"}, "A", "“-one” is not a number"),
        ({"A": "-1", "B": "1 2 3"}, "B", "3 entries"),
        ({"B": "1", "nodes": "2.5"}, "nodes", "integer"),
        ({"nodes": "2", "window_start": "100"}, "window-start", "window"),
    ]
    for fields, name, words in steps:
        fill(form, **fields)
        run(form)
        expect_error(form, name, words)
        expect(form.locator(f"#{name}")).to_be_focused()
        expect(form.locator(".error")).to_have_count(1)
    fill(form, window_start="")
    run(form)
    assert connectivity(form) == pytest.approx(2, abs=0.01)


def test_a_question_about_the_file_opens_the_field_that_settles_it(form):
    drop(form, "level,heater\n" + "".join(f"{np.cos(k):.3f},{k % 7}\n" for k in range(50)))
    expect_error(form, "dt", "dt")
    fill(form, dt="0.5", inputs="heater", window_end="10")
    form.keyboard.press("Tab")
    expect(form.locator("#reading-status")).to_have_text(
        "The window holds 21 samples in 1 experiment"
    )
    expect(form.get_by_role("img", name="heater (input) against time")).to_be_visible()
    expect(form.locator(".error")).to_have_count(0)


def test_users_text_stays_text(form):
    name = AWKWARD.replace('"', "").replace("\\", "")
    drop(form, TANKS.replace("tank1", f'"{name}"'), f"{name}.csv")
    expect(form.locator(".trace")).to_contain_text(name)
    fill(form, "relaxation", time_constant="1")
    run(form)
    expect(form.locator(".report h3").first).to_have_text(name)
    form.go_back()
    expect(form.locator("#jobs a").first).to_have_text(f"{name}.csv")
    expect(form.locator("main img")).to_have_count(0)


def test_monitors_are_listed_and_lead_to_their_report(page, service):
    spec = {"dynamics": EXAMPLE["dynamics"]}
    service.http.put("/v1/monitors/0.rig_b-2", json=spec).raise_for_status()
    page.goto(service.url)
    expect(page.locator("#monitors li", has_text="0.rig_b-2")).to_contain_text("learning")
    page.get_by_role("link", name="0.rig_b-2").click()
    expect(page.locator(".report h1")).to_have_text("The baseline is still being learnt")
    page.goto(f"{service.url}/#jobs/absent")
    expect(page.locator("#viewer-status")).to_contain_text("There is no such job")


def test_with_a_token_a_job_can_be_sent_watched_and_canceled(page, start_service):
    def enter(token):
        page.get_by_label("Access token").fill(token)
        page.keyboard.press("Enter")

    service = start_service(tokens="open-sesame", workers=0)
    page.goto(service.url)
    drop(page, TANKS)
    enter("wrong")
    expect_error(page, "token", "refused")
    enter("open-sesame")
    expect(page.locator("#reading-status")).to_have_text("Read 24 samples in 1 experiment")
    fill(page, "relaxation", time_constant="1")
    run(page)
    expect(page.locator("#viewer-status")).to_contain_text("waiting for a worker")
    early = service.http.get(f"/v1/{page.url.partition('#')[2]}/report")
    assert early.status_code == 409 and "still queued" in early.json()["detail"]

    page.reload()
    page.get_by_role("button", name="Cancel the job").click()
    expect(page.locator(".report h1")).to_have_text("The job was canceled")
    page.get_by_role("button", name="Forget token").click()
    expect(page.get_by_label("Access token")).to_be_focused()
    expect(page.locator(".report")).to_have_count(0)


def test_a_lost_connection_is_said_and_a_wait_outlasts_it(form, service):
    job = service.run(EXAMPLE)
    form.route("**/v1/**", lambda route: route.abort())
    drop(form, TANKS)
    expect_error(form, "files", "did not answer")
    form.goto(f"{service.url}/#jobs/{job['id']}")
    expect(form.locator("#viewer-status")).to_contain_text("Trying again")
    form.unroute("**/v1/**")
    assert connectivity(form) == pytest.approx(2, abs=0.01)


def test_only_the_pages_own_files_are_served(service):
    assert service.http.get("/assets/main.js").headers["content-type"].startswith("text/javascript")
    assert service.http.get("/assets/absent.js").status_code == 404
