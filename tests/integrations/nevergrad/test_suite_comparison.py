"""benchmarks/nevergrad_suite, in a process of its own because it replaces some of Nevergrad's modules."""

import io
import subprocess
import sys
from pathlib import Path

import pytest

for needed in ("nevergrad", "matplotlib", "sklearn"):
    pytest.importorskip(needed)
pd = pytest.importorskip("pandas")

# Two more optimizers: one that raises, and a copy of Nevergrad's Zero that draws random numbers first.
PROGRAM = """
import sys
import nevergrad as ng
from benchmarks.nevergrad_suite.__main__ import main

@ng.optimizers.registry.register
class Broken(ng.optimizers.base.Optimizer):
    def _internal_ask(self):
        raise ArithmeticError

@ng.optimizers.registry.register
class Drawing(ng.optimizers.base.Optimizer):
    def _internal_ask(self):
        return 0 * self._rng.normal(size=self.dimension + 7)[7:]

sys.exit(main())
"""


def compare(folder, *optimizers):
    command = [
        sys.executable,
        "-c",
        PROGRAM,
        "plans",
        "--every",
        "190",
        "--output",
        folder,
        "--optimizers",
        *optimizers,
    ]
    return subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, text=True)


def test_it_writes_win_rates_resumes_and_fails_on_an_error(tmp_path):
    first = compare(tmp_path, "Zero", "PeanoGAP2", "Drawing")
    assert first.returncode == 0, first.stderr
    rows = pd.read_csv(tmp_path / "results.csv")
    losses = {name: group["loss"].to_numpy() for name, group in rows.groupby("optimizer_name")}
    assert (rows["elapsed_budget"] == rows["budget"]).all()
    assert (losses["Zero"] == losses["Drawing"]).all()  # every optimizer meets the same shifts and rotations
    wins = (losses["PeanoGAP2"] < losses["Zero"]) + 0.5 * (losses["PeanoGAP2"] == losses["Zero"])
    matrix = pd.read_csv(tmp_path / "fight_all.csv", index_col=0)
    assert matrix.filter(like="PeanoGAP2", axis=0).filter(like="Zero").iloc[0, 0] == pytest.approx(
        wins.mean()
    )
    assert f"| all | 4 | {1 - wins.mean():.0%} (" in first.stdout  # Zero's share against PeanoGAP2
    narrow = rows.query("optimizer_name == 'Zero' and dimension <= 10")
    for budget, count in narrow["budget"].value_counts().items():
        assert f"| N ≤ 10, budget {budget} | {count} |" in first.stdout

    (stored,) = tmp_path.glob("rows/Zero-*")
    stored.write_text(stored.read_text()[:-20])  # killed while writing its last row
    second = compare(tmp_path, "Zero", "Broken")
    assert second.returncode == 1
    assert "4 rows have an error" in second.stderr
    again = pd.read_csv(tmp_path / "results.csv")[:4]
    assert again["loss"].tolist() == losses["Zero"].tolist()
    assert (again["elapsed_time"] == rows["elapsed_time"][:4]).tolist() == [True] * 3 + [False]


def test_the_set_of_budgets_has_every_function_at_every_budget_and_dimension():
    program = """
from benchmarks.nevergrad_suite.plans import at_budgets
import pandas as pd
cases = [{**case.function.descriptors, "budget": case.budget, "key": case.key} for case in at_budgets(0)]
print(pd.DataFrame(cases).to_csv())
"""
    text = subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parents[3], text=True)
    cases = pd.read_csv(io.StringIO(text))
    assert cases["key"].is_unique
    assert cases["budget"].value_counts().to_dict() == {100: 126, 200: 126, 500: 126}
    kinds = cases.groupby(["name", "dimension", "budget"])[["bounded", "rotation"]].sum()
    assert len(kinds) == 21 * 3 * 3
    assert (kinds == 1).all(axis=None)
    assert cases.query("bounded")["rotation"].mean() == pytest.approx(0.5, abs=0.01)
