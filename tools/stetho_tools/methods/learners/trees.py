"""Bagged and boosted decision trees."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from stetho_tools.methods.arrays import Array
from stetho_tools.methods.learners.selection import balancing_weights, undersample

_BOOSTING_RATE = 0.1


@dataclass(frozen=True)
class Forest:
    """The nodes of all its trees, end to end. A leaf is its own child."""

    roots: Array
    column: Array
    threshold: Array
    children: Array  # [nodes, 2]
    vote: Array  # a leaf's share of the margin, which runs from -1 (normal) to 1
    depth: int

    @classmethod
    def bagged(cls, x: Array, y: Array, columns: Array, trees: int, seed: int) -> Self:
        forest = RandomForestClassifier(trees, min_samples_leaf=3, random_state=seed)
        return cls.from_trees(forest.fit(x[:, columns], y).estimators_, np.ones(trees), columns)

    @classmethod
    def rusboost(
        cls, x: Array, y: Array, columns: Array, rounds: int, seed: int, *, balanced: bool = True
    ) -> Self:
        """AdaBoost in which each round learns from equally many of both classes.

        With `balanced`, the classes also weigh alike when a round's error is counted.
        """
        rng = np.random.default_rng(seed)
        start = balancing_weights(y) if balanced else np.ones(len(y))
        chosen, weights = x[:, columns], start
        trees, says = [], []
        for _ in range(rounds):
            rows = undersample(y, 1, rng)
            tree = DecisionTreeClassifier(max_leaf_nodes=11, random_state=seed)
            tree.fit(chosen[rows], y[rows], weights[rows] / start[rows])
            wrong = tree.predict(chosen) != y
            error = np.clip(np.average(wrong, weights=weights), 1e-6, 0.5 - 1e-6)
            trees.append(tree)
            says.append(_BOOSTING_RATE * np.log((1 - error) / error))
            weights = weights * np.exp(says[-1] * wrong)
        return cls.from_trees(trees, np.array(says), columns)

    @classmethod
    def from_trees(cls, estimators: Sequence[Any], says: Array, columns: Array) -> Self:
        trees = [estimator.tree_ for estimator in estimators]
        sizes = [tree.node_count for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        links = np.vstack([np.column_stack([t.children_left, t.children_right]) for t in trees])
        own = np.arange(len(links))[:, None]
        shares = np.vstack([tree.value[:, 0] for tree in trees])
        return cls(
            roots=roots,
            column=columns[np.concatenate([tree.feature for tree in trees]).clip(0)],
            threshold=np.concatenate([tree.threshold for tree in trees]),
            children=np.where(links < 0, own, links + np.repeat(roots, sizes)[:, None]),
            vote=(shares[:, 1] - shares[:, 0]) * np.repeat(says / says.sum(), sizes),
            depth=max(tree.max_depth for tree in trees),
        )

    def margin(self, x: Array) -> Array:
        narrow = x.astype(np.float32)  # as scikit-learn compares them
        nodes = np.tile(self.roots, (len(x), 1))
        for _ in range(self.depth):
            right = np.take_along_axis(narrow, self.column[nodes], 1) > self.threshold[nodes]
            nodes = self.children[nodes, right.astype(int)]
        return np.asarray(self.vote[nodes].sum(1))
