"""Trade a random forest's error on handwritten digits against its size.

It needs scikit-learn, which the extra `examples` installs, and takes a few seconds.
"""

import math

from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

import peano_tell as pt

SPACE = {
    "n_estimators": pt.Int(1, 60, log=True),
    "max_leaf_nodes": pt.Int(4, 200, log=True),
    "max_features": pt.Float(0.05, 0.6),
    "criterion": pt.Choice(["gini", "entropy"]),
}


def main() -> None:
    images, held_images, digits, held_digits = train_test_split(*load_digits(return_X_y=True), random_state=0)
    optimizer = pt.Optimizer(SPACE, direction=["minimize", "minimize"], max_evals=40)
    while not optimizer.done:
        trial = optimizer.ask()
        forest = RandomForestClassifier(**trial.params, random_state=0).fit(images, digits)
        error = 1 - forest.score(held_images, held_digits)
        nodes = sum(tree.tree_.node_count for tree in forest.estimators_)
        optimizer.tell(trial, [error, math.log10(nodes)])  # halving a size matters equally at every size

    print("error  nodes  trees  leaves")
    for told in optimizer.pareto_front:
        (error, log_nodes), params = told.values, told.params
        print(f"{error:5.1%} {10**log_nodes:6.0f} {params['n_estimators']:6} {params['max_leaf_nodes']:7}")


if __name__ == "__main__":
    main()
