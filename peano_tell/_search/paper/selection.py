"""Which inverse images of a trial are kept (Step 8)."""

from collections.abc import Container, Iterable


def distinct_images(images: Iterable[int], own: int | None, filled: Container[int]) -> list[int]:
    """Rules 1 and 2: drop filled nodes, and of neighbouring nodes keep one, the trial's own first."""
    kept: list[int] = []
    for node in images:
        if node in filled or (own is not None and abs(node - own) == 1):
            continue
        if not kept or node - kept[-1] > 1:
            kept.append(node)
    return kept


def distant_images(images: Iterable[int], left: int, right: int, margin: int) -> list[int]:
    """Rule 3.1: keep those more than `margin` nodes outside the trial's interval."""
    return [node for node in images if node < left - margin or node > right + margin]


def is_clear_gain(merit: float, record: float) -> bool:
    """Rule 3.2's improvement of 1%. The absolute value keeps it an improvement below zero."""
    return merit <= record - 0.01 * abs(record)
