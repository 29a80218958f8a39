"""Names for the columns that tables add to the user's own."""

from collections.abc import Iterable

FRONT_MARK = "pareto_optimal"  # a column that only tables of several objectives have


def constraint_names(count: int) -> tuple[str, ...]:
    return tuple(f"constraint_{number}" for number in range(1, count + 1))


def objective_names(count: int, taken: Iterable[str]) -> tuple[str, ...]:
    """For objectives that the user has not named."""
    names, taken = ["value"] if count == 1 else [f"value_{n}" for n in range(1, count + 1)], list(taken)
    return tuple(free_name(name, taken) for name in names)


def free_name(name: str, taken: Iterable[str]) -> str:
    """A name of ours such as "id", prefixed with "trial_" if the user has taken it."""
    folded = {other.casefold() for other in taken}
    while name in folded:
        name = f"trial_{name}"
    return name
