"""Rebuilds the weights that `auto` ships with: `python -m experiments.auto.train`."""

from collections.abc import Collection
from copy import deepcopy

import numpy as np
import torch

from experiments.auto import examples
from experiments.auto.learn import learn, stacked, untrained
from srgm_ml.core.data import FailureData
from srgm_ml.models.auto.network import SHIPPED, Networks, signature
from srgm_ml.reading import bundled

SEED = 0
NETWORKS = 3
SIMULATED = 800_000
STEPS = 6000
BATCH = 384
# The real series are few. With more steps or a larger share, the networks learn them by heart.
REAL_STEPS = 600
REAL_IN_BATCH = 48
REAL_PER_PROJECT = 600


class Trainer:
    """Trains on simulated series once, and goes on from there with any choice of real ones."""

    def __init__(self) -> None:
        torch.set_num_threads(1)
        torch.manual_seed(SEED)
        self._simulated = examples.simulated(np.random.default_rng(SEED), SIMULATED)
        self._networks = [untrained(self._simulated.inputs.shape[1]) for _ in range(NETWORKS)]
        for network in self._networks:
            learn(network, [(self._simulated, BATCH)], STEPS, rate=5e-3)

    def finish(self, without: Collection[str] = ()) -> Networks:
        """The networks after they have also seen the bundled projects, other than these."""
        projects: dict[str, list[FailureData]] = {}
        for name in bundled.names():
            if bundled.project_of(name) not in without:
                projects.setdefault(bundled.project_of(name), []).append(bundled.load(name))
        torch.manual_seed(SEED)
        real = examples.real(np.random.default_rng(SEED), projects.values(), REAL_PER_PROJECT)
        sources = [(self._simulated, BATCH - REAL_IN_BATCH), (real, REAL_IN_BATCH)]
        networks = deepcopy(self._networks)
        for network in networks:
            learn(network, sources, REAL_STEPS, rate=1e-3)
        learned = [signature(data) for series in projects.values() for data in series]
        return Networks(stacked(networks), learned)


if __name__ == "__main__":
    Trainer().finish().save(SHIPPED)
    print(f"Wrote {SHIPPED}, {SHIPPED.stat().st_size // 1000} kB.")
