"""The families of tasks, and the two splits.

Constants are tuned on "tune". The "report" split is for published figures only: it shares no task with
"tune", and has rbv2_xgboost, HPOLib and the Suzuki reaction to itself.
"""

from __future__ import annotations

import csv
import importlib.resources
import json
import os
import pickle
from abc import abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..compare import cache as run_cache
from .task import CurveTask, Parameter, Params, Task

DATA_VARIABLE = "PEANO_TELL_TUNING_DATA"


def _data(*parts: str) -> Path:
    folder = os.environ.get(DATA_VARIABLE)
    if not folder or not Path(folder, *parts).exists():
        raise FileNotFoundError(
            f"{'/'.join(parts)} is not in the data folder ({folder or 'none is named'}). Name the folder "
            f"with --data or {DATA_VARIABLE}; benchmarks/tuning/__init__.py says where to get the files."
        )
    return Path(folder, *parts)


class _Layout(NamedTuple):
    """A surrogate's columns, of which the first names the instance. Its error is offset + scale * output."""

    categories: str
    numbers: str
    full_fidelity: dict[str, int]
    output: int
    offset: float
    scale: float
    cost: int
    """The output with the training time, or with the number of features that glmnet uses."""


# fmt: off
_LAYOUTS = {
    "lcbench": _Layout(
        "OpenML_task_id",
        "epoch batch_size learning_rate momentum weight_decay num_layers max_units max_dropout",
        {"epoch": 52}, 1, 1, -0.01, 0,
    ),
    "rbv2_xgboost": _Layout(
        "task_id booster num.impute.selected.cpo",
        "nrounds eta gamma lambda alpha subsample max_depth min_child_weight colsample_bytree "
        "colsample_bylevel rate_drop skip_drop trainsize repl",
        {"trainsize": 1, "repl": 10}, 0, 1, -1, 6,
    ),
    "rbv2_rpart": _Layout(
        "task_id num.impute.selected.cpo",
        "cp maxdepth minbucket minsplit trainsize repl",
        {"trainsize": 1, "repl": 10}, 0, 1, -1, 6,
    ),
    "iaml_glmnet": _Layout("task_id", "alpha s trainsize", {"trainsize": 1}, 0, 0, 1, 11),
}
# fmt: on


@cache
def _network(family: str) -> tuple[Any, dict[str, dict[str, int]]]:
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(str(_data("yahpo", family, "model.onnx")), options)
    return session, json.loads(_data("yahpo", family, "encoding.json").read_text())


class Surrogate(Task):
    """The validation error that a network of YAHPO Gym predicts at full fidelity."""

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        layout = _LAYOUTS[self.family]
        described = json.loads(_data("yahpo", self.family, "config_space.json").read_text())
        entries = {entry["name"]: entry for entry in described["hyperparameters"]}
        conditions = {
            rule["child"]: {rule["parent"]: tuple(rule.get("values") or [rule["value"]])}
            for rule in described["conditions"]
        }

        def parameter(name: str) -> Parameter:
            entry, when = entries[name], conditions.get(name, {})
            if entry["type"] == "categorical":
                return Parameter(name, "choice", choices=tuple(entry["choices"]), when=when)
            kind = entry["type"].removeprefix("uniform_")
            return Parameter(name, kind, entry["lower"], entry["upper"], entry["log"], when=when)

        names = layout.categories.split()[1:] + layout.numbers.split()
        return tuple(parameter(name) for name in names if name not in layout.full_fidelity)

    def _outputs(self, points: Sequence[Params], fidelities: Sequence[Params]) -> np.ndarray:
        layout, (session, codes) = _LAYOUTS[self.family], _network(self.family)
        categories, numbers = layout.categories.split(), layout.numbers.split()
        rows = [
            {categories[0]: self.instance, **fidelity}
            | {p.name: point[p.name] for p in self.space if p.active(point)}
            for point, fidelity in zip(points, fidelities, strict=True)
        ]
        inputs = {
            "x_cat": np.array([[codes[name][row[name]] for name in categories] for row in rows], np.int32),
            "x_cont": np.array([[row.get(name, 0) for name in numbers] for row in rows], np.float32),
        }
        return session.run(None, inputs)[0].astype(float)

    def _predict(self, points: Sequence[Params], fidelities: Sequence[Params]) -> np.ndarray:
        layout = _LAYOUTS[self.family]
        return layout.offset + layout.scale * self._outputs(points, fidelities)[:, layout.output]

    def cost(self, params: Params) -> float:
        """The training time in seconds, or the number of features that glmnet uses."""
        layout = _LAYOUTS[self.family]
        return float(self._outputs([params], [layout.full_fidelity])[0, layout.cost])

    def true_values(self, points: Sequence[Params]) -> np.ndarray:
        return self._predict(points, [_LAYOUTS[self.family].full_fidelity] * len(points))


class LearningCurves(Surrogate, CurveTask):
    epochs = _LAYOUTS["lcbench"].full_fidelity["epoch"]

    def true_curve(self, params: Params) -> np.ndarray:
        early = [{"epoch": epoch} for epoch in range(1, self.epochs)]
        # The last one alone, since a batch may round differently.
        return np.append(self._predict([params] * len(early), early), self.true_value(params))


class Table(Task):
    """Results over a whole grid."""

    @property
    @abstractmethod
    def _levels(self) -> dict[str, list[Any]]:
        """Each parameter's choices, or its numbers in rising order."""

    @property
    @abstractmethod
    def _results(self) -> np.ndarray:
        """An axis for each parameter, and a last one for repeated measurements."""

    @cached_property
    def space(self) -> tuple[Parameter, ...]:
        return tuple(
            Parameter(name, "choice", choices=tuple(levels))
            if isinstance(levels[0], str)
            else Parameter(name, "int", 0, len(levels) - 1)
            for name, levels in self._levels.items()
        )

    def _cell(self, params: Params) -> tuple[int, ...]:
        cell = tuple(p.choices.index(params[p.name]) if p.choices else params[p.name] for p in self.space)
        if min(cell) < 0:
            raise IndexError(f"{dict(params)} is outside the grid of {self.name}, which counts from zero")
        return cell

    def _measured(self, params: Params) -> np.ndarray:
        return self._results[self._cell(params)]

    def true_values(self, points: Sequence[Params]) -> np.ndarray:
        return np.array([self._measured(point).mean() for point in points])


class Reaction(Table):
    """Minus the yield in percent. The 5 of 3,960 aminations that were not measured count as no yield."""

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        with _data("edbo", self.instance, "experiment_index.csv").open(newline="") as file:
            return [
                {name: cell if name.endswith("_SMILES") else float(cell) for name, cell in row.items()}
                for row in csv.DictReader(file)
            ]

    @cached_property
    def _levels(self) -> dict[str, list[Any]]:
        names = [name for name in self._rows[0] if name not in ("entry", "yield")]
        return {name: sorted({row[name] for row in self._rows}) for name in names}

    @cached_property
    def _results(self) -> np.ndarray:
        results = np.zeros([*map(len, self._levels.values()), 1])
        for row in self._rows:
            results[tuple(levels.index(row[name]) for name, levels in self._levels.items())] = -row["yield"]
        return results


class Trainings(Table):
    """A neural network's validation loss or error. The true value is the mean over the training seeds."""

    @cached_property
    def _levels(self) -> dict[str, list[Any]]:
        from hpo_benchmarks import HPOBench, HPOLib

        return dict({"hpolib": HPOLib, "hpobench": HPOBench}[self.family].search_space)

    def _table(self, metric: str) -> np.ndarray:
        path = run_cache.folder() / "tuning" / "tables" / f"{self.name}-{metric}.npy"
        if not path.exists():  # The package's own file takes a second to read.
            source = importlib.resources.files("hpo_benchmarks") / "datasets" / self.family
            table = pickle.loads((source / f"{self.instance}.pkl").read_bytes())
            # A cell is its indices' digits.
            values = np.array([table[cell][metric] for cell in sorted(table)])
            with run_cache.replacing(path) as file:
                np.save(file, values.reshape(*map(len, self._levels.values()), -1))
        return np.load(path)

    @cached_property
    def _results(self) -> np.ndarray:
        return self._table("val_loss") if self.family == "hpolib" else 1 - self._table("val_acc")

    @cached_property
    def _costs(self) -> np.ndarray:
        return self._table("model_size" if self.family == "hpolib" else "train_time").mean(axis=-1)

    def cost(self, params: Params) -> float:
        """HPOLib's number of weights, or HPOBench's mean training time in seconds."""
        return float(self._costs[self._cell(params)])

    @cached_property
    def noise(self) -> float:
        """The median deviation between training seeds, over the best twentieth of the grid."""
        cells = self._results.reshape(-1, self._results.shape[-1])
        best = cells[np.argsort(cells.mean(axis=1), kind="stable")[: len(cells) // 20]]
        return float(np.median(best.std(axis=1)))

    def observe(self, params: Params, seed: int, trial: int) -> float:
        """The result of one real training seed."""
        return float(self._noise_source(seed, trial).choice(self._measured(params)))


FAMILIES: dict[str, type[Task]] = {
    "lcbench": LearningCurves,
    "hpobench": Trainings,
    "rbv2_xgboost": Surrogate,
    "edbo": Reaction,
    "hpolib": Trainings,
    "rbv2_rpart": Surrogate,
    "iaml_glmnet": Surrogate,
}

SPLITS = {
    "tune": {
        "lcbench": "3945 126026 167104 167168 168330 189909",
        "hpobench": "australian car kc1 phoneme vehicle",
        "edbo": "direct_arylation aryl_amination",
        "rbv2_rpart": "14 31 375 1489 40499",
        "iaml_glmnet": "1067 40981",
    },
    "report": {
        "lcbench": "7593 167152 168908 189873",
        "hpobench": "blood_transfusion credit_g segment",
        # On most other instances this surrogate invents an error of zero for some settings.
        "rbv2_xgboost": "44 1050 4134 40982",
        "edbo": "suzuki",
        "hpolib": "protein_structure naval_propulsion parkinsons_telemonitoring slice_localization",
        "rbv2_rpart": "54 1478",
        "iaml_glmnet": "1489 41146",
    },
}


@cache
def tasks(split: str) -> tuple[Task, ...]:
    """The tasks of "tune" or "report". The families take turns, so that any first few are balanced."""
    families = [[FAMILIES[name](name, each) for each in ids.split()] for name, ids in SPLITS[split].items()]
    return tuple(task for task in chain.from_iterable(zip_longest(*families)) if task)
