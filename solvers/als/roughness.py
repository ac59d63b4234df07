"""Smoothness: a penalty on the squared differences between the model's neighbouring slices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tnet.core.contraction.partials import Cores, Partials
from tnet.core.contraction.plans import contract
from tnet.core.contraction.schedule import schedules
from tnet.core.fold import Fold
from tnet.core.limits import check_dense
from tnet.core.network import Network
from tnet.solvers.als import matrix_free
from tnet.solvers.als.gram import mirrored
from tnet.solvers.als.quadratic import Operator

# Further steps of conjugate gradients, since roughness ties a core's slices together. Under a fold a core
# has few slices, and each step is dense work: more sweeps of fewer steps do better.
STEPS, FOLDED_STEPS = 8, -1


def laplacian(array: np.ndarray, axis: int) -> np.ndarray:
    """The gradient of half the summed squared differences along an axis."""
    steps = np.moveaxis(np.diff(array, axis=axis), axis, 0)
    result = np.zeros_like(array)
    view = np.moveaxis(result, axis, 0)
    view[1:] += steps
    view[:-1] -= steps
    return result


class Roughness:
    """`weight` times the squared differences along the user's `axes`, over all entries."""

    def __init__(self, network: Network, fold: Fold, axes: Sequence[int], weight: float) -> None:
        self._wiring, self._fold, self._axes, self.weight = network.wiring, fold, axes, weight
        whole = {group[0][0]: mode for mode, group in enumerate(fold.modes) if len(group) == 1}
        self._modes, self.steps = None, STEPS
        if all(fold.factors[axis] == (fold.shape[axis],) and axis in whole for axis in axes):
            self._modes = [whole[axis] for axis in axes]
        else:
            check_dense(fold.padded_shape, float, "smoothing a folded axis is dense work; use fold=None", 5)
            self.steps = FOLDED_STEPS
            self._schedule = min(
                schedules(network), key=lambda s: sum(matrix_free.measure(self._wiring, s, 1)[0])
            )
            self._partials = Partials(self._wiring)

    def bound(self) -> float:
        """The penalty's curvature is at most this many times that of a fully observed tensor."""
        return 4 * len(self._axes) * self.weight

    def operator(self, cores: Cores, core: int) -> Operator:
        """The penalty's second derivative with respect to one core."""
        apply = self._through_dense(cores, core) if self._modes is None else self._through_cores(cores, core)
        return lambda x: self.weight * apply(x)

    def _through_cores(self, cores: Cores, core: int) -> Operator:
        """An unsplit axis lies in one core, so differences of the tensor are differences of that core."""
        wiring = self._wiring
        others = [k for k in range(len(cores)) if k != core]
        inputs = [*wiring.cores, *(mirrored(wiring, wiring.cores[k]) for k in others)]
        images = [cores[k].conj() for k in others]
        output = mirrored(wiring, wiring.cores[core])

        def along(mode: int, x: np.ndarray) -> np.ndarray:
            arrays = [x.reshape(array.shape) if k == core else array for k, array in enumerate(cores)]
            holder = next(k for k, axes in enumerate(wiring.cores) if mode in axes)
            arrays[holder] = laplacian(arrays[holder], wiring.cores[holder].index(mode))
            return contract([*arrays, *images], inputs, output).reshape(x.shape)

        return lambda x: sum((along(mode, x) for mode in self._modes or ()), np.zeros_like(x))

    def _through_dense(self, cores: Cores, core: int) -> Operator:
        self._partials.use(cores)
        environment = matrix_free.Environment(
            self._partials, self._schedule, list(range(self._wiring.order)), core
        )

        def apply(x: np.ndarray) -> np.ndarray:
            dense = self._fold.undo(environment.forward(x))
            rough = sum((laplacian(dense, axis) for axis in self._axes), np.zeros_like(dense))
            return environment.adjoint(self._fold.apply(rough))

        return apply
