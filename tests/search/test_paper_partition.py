"""The partition updates itself piece by piece. It must always agree with one that is built from scratch."""

import copy
import math
import random

import pytest

from peano_tell._search.paper.partition import Partition


@pytest.mark.parametrize("last_node", [12, 300, 7 * 2**60])
@pytest.mark.parametrize("seed", range(8))
def test_updates_agree_with_a_fresh_ranking(last_node, seed):
    rng = random.Random(seed)
    partition = Partition(last_node, dimension=3, r=1.7, xi=1e-8)
    nodes, pending = {}, []
    for trial_id in range(120):
        action = rng.choice(["open", "open", "tell", "tell", "cancel"])
        if action == "open":
            node = rng.choice([0, last_node, *(rng.randint(0, last_node) for _ in range(6))])
            if node not in partition.owners:
                partition.fill(node, trial_id)
                nodes[trial_id] = node
                pending.append(trial_id)
        elif pending:
            chosen = pending.pop(rng.randrange(len(pending)))
            if action == "cancel":
                partition.clear(nodes[chosen])
            else:
                value = rng.choice([math.nan, 1e30, *(rng.gauss(0, 1 + trial_id) for _ in range(6))])
                if partition.merits.record(chosen, value, ()):
                    partition.touch_all()
                partition.touch(nodes[chosen])
        if rng.random() < 0.5:
            fresh = copy.copy(partition)
            fresh.derive()
            assert (partition.best_node(), partition.slope()) == (fresh.best_node(), fresh.slope())
            assert partition._intervals == fresh._intervals
