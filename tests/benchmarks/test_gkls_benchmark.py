import importlib.util
import json
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest

import peano_tell as pt
from benchmarks import speed
from benchmarks.compare.ablations import VARIANTS
from benchmarks.gkls import paper
from benchmarks.gkls.__main__ import main
from benchmarks.gkls.classes import STANDARD, TUNING, stopping_rule
from benchmarks.gkls.runs import Outcome, run_direct, run_optimizer
from benchmarks.gkls.store import Store
from peano_tell.gkls import GKLS


def table_rows(text):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines() if "|" in line]


@pytest.mark.parametrize(("class_number", "tolerance"), [(1, 0.02), (3, 0.02), (5, 0.06325), (8, 0.07962)])
def test_the_stopping_rule_is_a_box_around_the_minimizer(class_number, tolerance):
    function = GKLS.standard(class_number, 1)
    solves = stopping_rule(function)
    assert solves(function.minimizer - 0.999 * tolerance)
    assert not any(
        solves(function.minimizer + 1.001 * tolerance * axis) for axis in np.eye(function.dimension)
    )


def test_tuning_classes_share_no_minimizer_with_the_standard_ones():
    def vertices(classes):
        return {tuple(c.function(number).minimizers[0]) for c in classes for number in (1, 2, 100)}

    assert not vertices(STANDARD) & vertices(TUNING)


@pytest.mark.parametrize("run", [run_direct, partial(run_optimizer, method=pt.GAP1(r=1.6))])
def test_a_run_counts_up_to_the_first_solving_point(run):
    function = GKLS.standard(1, 3)
    needed = run(function, cap=5000)
    assert needed.solved
    assert run(function, cap=needed.evaluations).solved
    short = run(function, cap=needed.evaluations - 1)
    assert (short.solved, short.evaluations) == (False, needed.evaluations - 1)


def test_a_round_holds_the_outstanding_trials():
    outcome = run_optimizer(GKLS.standard(1, 3), "gap1", cap=5000, outstanding=8)
    assert outcome.solved
    assert outcome.evaluations == 8 * outcome.rounds


def test_the_store_resumes_after_a_record_that_was_cut_short(tmp_path):
    ran = []

    def run(function):
        ran.append(function.number)
        return Outcome(True, function.number, 1, 1)

    Store(tmp_path).outcomes("label", run, STANDARD[0], [1, 2])
    (file,) = tmp_path.glob("label/*")
    file.write_text(file.read_text()[:-5])
    for _ in range(2):
        outcomes = Store(tmp_path).outcomes("label", run, STANDARD[0], [1, 2, 3])
    assert ran == [1, 2, 2, 3]
    assert [outcome.evaluations for outcome in outcomes.values()] == [1, 2, 3]


def test_only_a_miss_is_run_again_with_a_higher_r(tmp_path, monkeypatch):
    least_r = {1: 1.5, 2: 1.6, 3: 2.0, 4: 99}

    def run(function, method, cap):
        solved = method.r >= least_r[function.number]
        return Outcome(solved, round(100 * method.r) if solved else cap, 0, 0)

    monkeypatch.setattr(paper, "run_optimizer", run)
    result = paper.run_class(Store(tmp_path), "MGA", STANDARD[0], list(least_r))
    assert [outcome.evaluations for outcome in result.counted] == [150, 180, 200, 15_000]
    assert result.solved_by_r == [1, 1, 0, 1] + [0] * 8
    assert len(result.abandoned) == 1 + 3 + 11


def test_the_paper_command_writes_tables_and_a_plot(tmp_path):
    pytest.importorskip("matplotlib")
    main(f"paper --classes 1 --first 2 --jobs 2 --cache {tmp_path} --output {tmp_path}".split())
    header, _, means, *_ = table_rows((tmp_path / "gkls-paper.md").read_text())
    (records,) = tmp_path.glob("gap1-*-r1.6-*/*")
    counts = [json.loads(line)["evaluations"] for line in records.read_text().splitlines() if line]
    assert means[header.index("GAP1")].startswith(f"{np.mean(counts):,.0f} (249, ")
    assert (tmp_path / "gkls-paper.png").read_bytes().startswith(b"\x89PNG")


def test_the_default_command_runs_each_variant_inside_its_context(tmp_path, capsys, monkeypatch):
    entered = []

    @contextmanager
    def variant():
        entered.append(True)
        yield

    monkeypatch.setitem(VARIANTS, "same", variant)
    main(f"default --classes t1 --first 2 --cap 5 --variants same --cache {tmp_path}".split())
    _, _, default, same = table_rows(capsys.readouterr().out)
    assert default == ["t1", "default", "0/2", ">5", "5", "5", "120 missed", ""]
    assert same[-1] == "1.00 (1.00 to 1.00)"
    assert len(entered) == 2


def test_the_rounds_command_compares_rounds(tmp_path, capsys):
    main(f"rounds --classes 8 --first 1 --cap 16 --cache {tmp_path}".split())
    assert table_rows(capsys.readouterr().out)[2][2:] == ["16.0", "2.0", "8.00 (8.00 to 8.00)", "4 missed"]


@pytest.mark.parametrize(("part", "peer", "rows"), [("paper", "iOpt", 4), ("default", "optuna", 7)])
def test_the_speed_benchmark_reports_every_row(part, peer, rows, capsys):
    if importlib.util.find_spec(peer) is None:
        pytest.skip(f"{peer} is not installed")
    speed.main([part, "--scale", "0.01"])
    table = table_rows(capsys.readouterr().out)[2:]
    assert len(table) == rows
    assert all(float(row[1].split()[0].replace(",", "")) > 0 for row in table)
