"""Nevergrad's win-rate matrices, and a table of their row means."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from . import host

_SMALL = "dimension <= 10 and budget <= 500"
# The name of a matrix's files, its title, and its rows.
_MATRICES = (
    ("small", "N ≤ 10, budget ≤ 500", _SMALL),
    ("long", "N ≤ 10, budget > 500", "dimension <= 10 and budget > 500"),
    ("wide", "N > 10", "dimension > 10"),
    ("all", "all", "budget > 0"),
)


def _win_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """The share of cases in which a row's optimizer ends below a column's. A tie counts half."""
    count = rows["optimizer_name"].nunique()
    selection = host.utils.Selector(rows[["optimizer_name", "case", "loss"]])
    rates: pd.DataFrame = host.plotting.FightPlotter.winrates_from_selection(selection, ["case"], count)
    return rates


def _line(title: str, rows: pd.DataFrame, rates: pd.DataFrame) -> dict[str, object]:
    names = [label.split()[0] for label in rates.columns]
    means = {name: f"{mean:.1%}" for name, mean in zip(names, rates.mean(axis=1), strict=True)}
    return {"cases": title, "count": rows["case"].nunique(), **means}


def _lines(rows: pd.DataFrame, folder: Path, details: bool) -> Iterator[dict[str, object]]:
    for stem, title, query in _MATRICES:
        if not (selected := rows.query(query)).empty:
            rates = _win_rates(selected)
            rates.to_csv(folder / f"fight_{stem}.csv")
            host.plotting.FightPlotter(rates).save(folder / f"fight_{stem}.png", dpi=200)
            yield _line(title, selected, rates)
    for column in ("dimension", "budget", "plan", "name") if details else ():
        for value, selected in rows.query(_SMALL).groupby(column):
            yield _line(f"{column} {value}", selected, _win_rates(selected))


def write(rows: pd.DataFrame, folder: Path, details: bool) -> str:
    """Write the matrices to `folder`, and return the mean win rates as a Markdown table."""
    lines = list(_lines(rows, folder, details))
    header = list(lines[0])
    table = [header, ["---"] * len(header), *([str(line[key]) for key in header] for line in lines)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in table)
