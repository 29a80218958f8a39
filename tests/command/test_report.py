import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import peano_tell as pt

NAME = "<img src=x onerror=\"document.title='broken'\">$\\x$"
OPTION = "</script><script>document.title='broken'</script>"
OUTPUT = "</pre></details><!--<script>document.title='broken'</script> &amp; <b>bold</b>"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    webdriver = pytest.importorskip("selenium.webdriver")
    pytest.importorskip("matplotlib")
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless no-first-run window-size=1280,900 disable-gpu disable-quic disable-sync"
    flags += " disable-background-networking disable-component-update disable-dev-shm-usage"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    for flag in (*flags.split(), f"user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser):
        self.browser = browser

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def each(self, selector, expression="e.textContent"):
        script = f"return [...document.querySelectorAll(arguments[0])].map(e => {expression})"
        return self.browser.execute_script(script, selector)

    def rows(self, table="#trials"):
        return self.each(f"{table} tbody tr", "[...e.cells].map(c => c.textContent)")


@pytest.fixture
def report(cli, browser):
    def show():
        answer = cli("report study.db report.html")
        assert answer[:2] == (0, ""), answer.err
        browser.get(Path("report.html").resolve().as_uri())
        page = Page(browser)
        assert all(source.startswith("data:") for source in page.each("[src], [href]", "e.src || e.href"))
        assert all(page.each("img", "e.naturalWidth > 500 && e.alt"))
        return page

    yield show
    # A script's error would be here, and so would anything that the page's own policy had to block.
    assert browser.get_log("browser") == []


def test_html_in_names_and_output_stays_text(cli, simulator, report):
    space = {NAME: pt.Float(0, 1), "\u6e29\u5ea6 <b>": pt.Choice([OPTION, "plain"])}
    study = pt.Study.create("study.db", space, objective="<i>drag</i>", constraints=["</th>"])
    Path("output").write_text(OUTPUT)
    simulator('cat "$HERE/output" >&2; exit 3')
    study.add([0.25, OPTION], -1.5, [-2])
    study.add([0.5, "plain"], -7, [1])
    assert cli("run study.db --max-evals 4 -- ./simulate").code == 0
    study.tell(study.ask(), math.nan, reason=OUTPUT)
    study.ask()

    page = report()
    assert page.browser.title == "study.db: peano-tell report"
    assert page.each("b, i") == []
    assert (len(page.each("script")), len(page.each("img"))) == (2, 5)
    assert page.each("dd") == ["-1.5", "5", "3", "1", "1"]
    assert [row[:2] for row in page.rows("#best")] == [
        [NAME, "0.25"],
        [list(space)[1], OPTION],
        ["</th>", "-2.0"],
    ]
    assert page.each("#trials th") == ["id", "state", "<i>drag</i>", *space, "</th>", "reason"]
    assert page.rows()[0] == ["0", "complete", "-1.5", "0.25", OPTION, "-2", ""]
    assert [row[1] for row in page.rows()[1:]] == ["infeasible", "failed", "failed", "failed", "pending"]
    assert page.rows()[4][-1] == OUTPUT
    assert page.each(".failure p") == [study.notes[2].reason, "2 trials: 2, 3", OUTPUT, "Trial 4"]
    page.find("summary").click()
    assert OUTPUT in page.find("pre").text

    page.find("#trials th:nth-child(3) button").click()
    assert [row[2] for row in page.rows()] == ["-7.0", "-1.5", "nan", "nan", "nan", ""]
    page.find("#trials th:nth-child(3) button").click()
    assert [row[2] for row in page.rows()][:3] == ["-1.5", "-7.0", "nan"]
    page.find("#trials .find").send_keys("nothing like it")
    assert (page.rows(), page.find("#trials .count").text) == ([], "no such trial")


def test_an_empty_study(init, report):
    init()
    page = report()
    assert "There are no evaluations yet." in page.find("main").text
    assert page.rows("#best") == [["x", "", "-1.0 to 2.0"], ["n", "", "1 to 9"], ["solver", "", "cg, gmres"]]


def test_50_000_trials(cli, report):
    pt.Study.create("study.db", {"x": (0, 1), "y": (0, 1)}, "mga")
    table = np.random.default_rng(0).random((50_000, 3))
    table[::100, 2] = math.nan
    np.savetxt("old.csv", table, delimiter=",", header="x,y,value", comments="")
    assert cli("import study.db old.csv").code == 0

    page = report()
    assert Path("report.html").stat().st_size < 8e6
    assert (len(page.rows()), page.find("#trials .count").text) == (50, "1 to 50 of 50,000")
    page.find("#trials .next").click()
    assert page.rows()[0][0] == "50"
    page.find("#trials .last").click()
    assert page.rows()[-1][0] == "49999"
    page.find("#trials th:nth-child(3) button").click()
    assert float(page.rows()[0][2]) == np.nanmin(table[:, 2])
    page.find("#trials .state").send_keys("failed")
    assert page.find("#trials .count").text == "1 to 50 of 500"
    assert page.find(".failure .aside").text.endswith("1900 and 480 more")


def test_without_matplotlib_the_page_has_all_but_the_pictures(init):
    init()
    pt.Study("study.db").add([0.5, 3, "cg"], 1.25)
    code = "import sys; sys.modules['matplotlib'] = None; import peano_tell._command as c; sys.exit(c.main())"
    command = [sys.executable, "-c", code]
    result = subprocess.run([*command, "report", "study.db", "report.html"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    page = Path("report.html").read_text("utf-8")
    assert "peano-tell[plot]" in result.stderr
    assert "peano-tell[plot]" in page
    assert re.findall("<td>(.*?)</td>", page)[-7:] == ["0", "complete", "1.25", "0.5", "3", "cg", ""]


@pytest.mark.parametrize(
    "target", ["study.db", "./study.db", "link.html", "other.db", "nowhere/report.html", "."]
)
def test_it_never_replaces_a_study(cli, init, target):
    init()
    init(name="other.db")
    Path("link.html").symlink_to("study.db")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    answer = cli("report study.db", target)
    assert answer.code == 1
    assert "database" in answer.err or "folder" in answer.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def noisy_tree():
    space = {"model": pt.Choice(["svm", "<b>"]), "depth": pt.Int(1, 9, when={"model": ["<b>"]})}
    limits = {"stress": {"max": 250}, "gap": {"min": 0.5, "max": 2}}
    study = pt.Study.create(
        "study.db", space, constraints=limits, parameter_constraints="depth<8", noisy=True
    )
    for lucky, steady in zip([-1, 9, 8, 9, 10, 9], [1.1, 0.9, 1.2, 0.8, 1, 1], strict=True):
        study.add({"model": "svm"}, lucky, [240, 1])
        study.add({"model": "<b>", "depth": 3}, steady, [100, 2])
    return study.recommend()


def test_conditions_limits_and_the_recommended_point(report):
    advice, page = noisy_tree(), report()
    assert page.rows("#best") == [
        ["model", "svm", "svm, <b>"],
        ["depth", "(inactive)", "1 to 9, if model is <b>"],
        ["stress", "240.0", "a constraint: at most 250"],
        ["gap", "1.0", "a constraint: 0.5 to 2"],
    ]
    assert page.each("#parameter-constraints li") == ["depth<8"]
    assert [row[1] for row in page.rows("#recommended")[:2]] == ["<b>", "3"]
    assert f"estimated at {advice.value:.6g}" in page.find("main").text
    assert [row[3:5] for row in page.rows()[:2]] == [["svm", ""], ["<b>", "3"]]
    assert page.each("b") == []


def test_status_shows_the_same(cli):
    advice, status = noisy_tree(), json.loads(cli("status study.db --json").out)
    assert status["best"]["constraints"] == [240, 1]
    assert status["limits"] == {"stress": {"max": 250}, "gap": {"min": 0.5, "max": 2}}
    params = {"model": "<b>", "depth": 3}
    assert status["recommendation"] == {
        "id": advice.id,
        "value": advice.value,
        "error": advice.error,
        "params": params,
    }
    best, recommended = cli("status study.db").out.split("recommended: ")
    assert best.endswith("  model = svm\n  stress = 240.0 (at most 250)\n  gap = 1.0 (0.5 to 2)\n")
    assert recommended.startswith(f"{advice.value:.6g}, with") and recommended.endswith("  depth = 3\n")


def test_importance_with_its_doubts(report):
    study = pt.Study.create("study.db", {"idle": (0, 1), "a": (0, 1), NAME: (0, 1)})
    for a, b in np.random.default_rng(0).random((15, 2)):
        study.add([0.5, a, b], a + 3 * b)
    page = report()
    assert page.rows("#importance") == [[NAME, "", "90.0%"], ["a", "", "10.0%"], ["idle", "", "0.0%"]]
    assert page.each("progress", "e.position") == pytest.approx([0.9, 0.1, 0], abs=0.001)
    assert "little of the range of 'idle'" in page.find("#importance .notice").text


def test_a_person_can_choose_from_the_front(report):
    study = pt.Study.create(
        "study.db",
        {"x": (0, 1), "kind": pt.Choice([OPTION, "plain"])},
        direction=["minimize", "maximize"],
        objective=[NAME, "<b>lift</b>"],
        constraints={"</th>": {"max": 250}},
    )
    for number, values in enumerate([[3, 30], [1, 10], [2, 25], [2.5, 20], [0, 99], [math.nan, 1]]):
        study.add([number / 7, OPTION], values, [300 if values[0] == 0 else 200])
    study.ask()

    page = report()
    assert page.browser.title == "study.db: peano-tell report"
    assert page.each("b") == []
    assert page.each("dd") == ["3", "6", "1", "1", "1"]
    assert "Pareto front" in page.each("img", "e.alt")[0]
    assert page.each("#front th") == ["id", NAME, "<b>lift</b>", "x", "kind", "</th>"]
    assert page.rows("#front")[0] == ["1", "1.0", "10.0", repr(1 / 7), OPTION, "200.0"]
    assert page.rows("#space")[-1] == ["</th>", "a constraint: at most 250"]
    assert [row[1:4] for row in page.rows()[-2:]] == [["failed", "nan", "1.0"], ["pending", "", ""]]
    assert page.each("#front label") == [f"{NAME} at most ", "<b>lift</b> at least "]
    assert "Evaluate more points" in page.find("#importance").text

    def ids():
        return [int(row[0]) for row in page.rows("#front")]

    assert ids() == [1, 2, 0]
    page.find("#front th:nth-child(1) button").click()
    assert ids() == [0, 1, 2]
    page.find("#front label:nth-child(1) input").send_keys("2")
    assert ids() == [1, 2]
    page.find("#front label:nth-child(2) input").send_keys("1.5e1")
    assert ids() == [2]
    assert len(page.rows()) == 7


def test_several_objectives_without_a_feasible_point(report):
    study = pt.Study.create("study.db", {"x": (0, 1)}, direction=["minimize", "minimize"])
    assert "There are no evaluations yet." in report().find("main").text
    study.add([0.5], [1, 2], [1])
    page = report()
    assert "No evaluation is feasible yet." in page.find("main").text
    assert (page.each("#front"), len(page.rows())) == ([], 1)


def test_a_front_of_thousands_of_points(cli, report):
    pt.Study.create(
        "study.db", {"x": (0, 1), "y": (0, 1)}, direction=["minimize"] * 3, objective=["a", "b", "c"]
    )
    x, y = np.random.default_rng(0).random((2, 2000))
    np.savetxt("old.csv", np.c_[x, y, x, y, -x - y], delimiter=",", header="x,y,a,b,c", comments="")
    assert cli("import study.db old.csv").code == 0
    page = report()
    assert page.find("#front .count").text == "1 to 20 of 2,000"
    page.find("#front label:nth-child(3) input").send_keys("-1.5")
    assert page.find("#front .count").text == f"1 to 20 of {np.count_nonzero(x + y >= 1.5)}"
    assert page.each("#importance th") == ["parameter", "", "mean share", "a", "b", "c"]
