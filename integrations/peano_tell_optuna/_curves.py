"""What a pruned trial would have ended on, by the learning curves of those that were completed."""

from collections.abc import Sequence

from peano_tell_optuna._records import Record


def final_loss(pruned: Record, complete: Sequence[Record]) -> float:
    step = max(pruned.curve)
    if not complete:
        return pruned.curve[step]
    best = min(complete, key=lambda record: record.loss)
    return best.loss + abs(pruned.curve[step] - best.curve.get(step, best.loss))
