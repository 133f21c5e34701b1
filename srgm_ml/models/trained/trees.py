"""A scikit-learn forest as plain arrays, which outlast the version of scikit-learn that grew it."""

from typing import Any

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.trained.plain import rounded

_LEAF = -1


def exported(forest: Any) -> dict[str, Any]:
    """The nodes of all trees in one run. A node's left child is the node after it."""
    trees = [each.tree_ for each in forest.estimators_]
    sizes = [tree.node_count for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    right = np.concatenate([tree.children_right for tree in trees])
    leaves = right == _LEAF
    thresholds = np.concatenate([tree.threshold for tree in trees])
    means = np.concatenate([tree.value.ravel() for tree in trees])
    return {
        "roots": roots,
        "features": np.where(leaves, _LEAF, np.concatenate([tree.feature for tree in trees])),
        "rights": np.where(leaves, 0, right + np.repeat(roots, sizes)),
        # A leaf's value, or else the threshold. Single precision is what the trees compare in.
        "values": np.where(leaves, rounded(means), rounded(thresholds, 8)),
    }


def is_exportable(regressor: Any) -> bool:
    """Whether `exported` would give its predictions: a plain mean of trees grown depth first."""
    from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor

    plain = type(regressor) in (ExtraTreesRegressor, RandomForestRegressor)
    return plain and regressor.max_leaf_nodes is None


def predict(trees: dict[str, Any], rows: Floats) -> Floats:
    """The mean over the trees, for each row."""
    nodes = np.tile(trees["roots"], len(rows))
    owners = np.repeat(np.arange(len(rows)), len(trees["roots"]))
    rows, moving = rows.astype(np.float32), np.arange(len(nodes))
    while len(moving := moving[trees["features"][nodes[moving]] != _LEAF]):
        at = nodes[moving]
        left = rows[owners[moving], trees["features"][at]] <= trees["values"][at]
        # A child always lies further on, so a damaged file cannot make this go round for ever.
        nodes[moving] = np.where(left, at + 1, np.maximum(trees["rights"][at], at + 1))
    return trees["values"][nodes].reshape(len(rows), -1).mean(axis=1)
