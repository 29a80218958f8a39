"""One optimizer's duels with each of the others, and Nevergrad's own win-rate matrix."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from ..compare.duels import Duels, markdown, outcome
from . import host


def _parts(rows: pd.DataFrame, details: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each budget has a line of its own, so that the many cheap cases cannot speak for the few long ones."""
    narrow = rows[rows["dimension"] <= 10]
    for budget, selected in narrow.groupby("budget"):
        yield f"N ≤ 10, budget {budget}", selected
    if len(narrow) < len(rows):
        yield "N > 10", rows[rows["dimension"] > 10]
    for column in ("dimension", "bounded", "plan", "name") if details else ():
        for value, selected in rows.groupby(column):
            yield f"{column} {value}", selected
    yield "all", rows


def _duels(rows: pd.DataFrame, subject: str, rival: str) -> str:
    losses = rows.pivot(index=["name", "case"], columns="optimizer_name", values="loss")
    duels = Duels()
    for (function, _), mine, theirs in zip(losses.index, losses[subject], losses[rival], strict=True):
        duels.add(function, outcome(mine, theirs))
    return duels.percent()


def duels(rows: pd.DataFrame, details: bool) -> str:
    """A Markdown table of the cases that the first optimizer in `rows` wins against each other one."""
    subject, *rivals = rows["optimizer_name"].unique()
    lines = [
        [title, part["case"].nunique(), *(_duels(part, subject, rival) for rival in rivals)]
        for title, part in _parts(rows, details)
    ]
    caption = (
        f"Share of cases in which {subject} has the lower loss; a tie counts half. "
        "The 95% interval takes each function as one draw."
    )
    return markdown(caption, ["Cases", "Count", *rivals], lines)


def win_rates(rows: pd.DataFrame, folder: Path) -> str:
    """Write Nevergrad's matrix of all cases to `folder`, and return the means of its rows."""
    selection = host.utils.Selector(rows[["optimizer_name", "case", "loss"]])
    count = rows["optimizer_name"].nunique()
    rates = host.plotting.FightPlotter.winrates_from_selection(selection, ["case"], count)
    rates.to_csv(folder / "fight_all.csv")
    host.plotting.FightPlotter(rates).save(folder / "fight_all.png", dpi=200)
    means = zip(rates.columns, rates.mean(axis=1), strict=True)
    return "Nevergrad's mean win rates: " + ", ".join(f"{name.split()[0]} {mean:.1%}" for name, mean in means)
