"""A network with numbers in it, and all that can be done with one. Each job has a module of its own."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tnet.core import registry
from tnet.core.limits import check_memory
from tnet.core.model.algebra import arithmetic, products
from tnet.core.model.algebra.axes import sliced, total, transposed
from tnet.core.model.algebra.matmul import matrix_product
from tnet.core.model.archive import save
from tnet.core.model.base import BaseModel
from tnet.core.model.compression.rounding import rounded
from tnet.core.model.factors import Factors, factors_of
from tnet.core.network import Network, gaussian


class Model(BaseModel):
    """A tensor held as one core for each node of a network.

    Models compute like arrays, without forming the tensor: `a + b`, `a - b`, `2 * a`, `a / 2`, the
    entrywise `a * b`, the matrix product `a @ b`, and `a[1, :, 2:5]`. Each gives a new model with the labels.

    Args:
        network: The graph.
        cores: For each node, an array whose axes are its modes, then its bonds. A diagonal hub has none.
        fold: How the user's axes became the network's modes. All methods work in the user's axes.
        labels: For each of the user's axes in order, its name and the labels along it (or None).
        link: With "log" or "logit" the cores contract to the logarithms of rates or the logits of
            probabilities, and `to_dense` and `at` give the rates or probabilities.
            With "odds" they contract to the odds of probabilities.

    >>> import tnet
    >>> a = Model(tnet.topologies.path((2, 3), 1), {0: [[1], [2]], 1: [[1], [10], [100]]})
    >>> a.to_dense().tolist(), a.at([[1, 2]]).tolist()
    ([[1.0, 10.0, 100.0], [2.0, 20.0, 200.0]], [200.0])
    >>> a.replace(link="log").at([[0, 0]]).round(3).tolist()
    [2.718]
    >>> (a * a - 2 * a)[1, 1:].to_dense().tolist()
    [360.0, 39600.0]
    """

    __array_ufunc__ = None  # NumPy's numbers then leave `number * model` to the model
    __iter__ = None  # or Python would walk through slices wherever it expects a list

    def __add__(self, other: Model | complex) -> Model:
        return arithmetic.added(self, other)

    def __sub__(self, other: Model | complex) -> Model:
        return arithmetic.added(self, other, -1)

    def __rsub__(self, other: complex) -> Model:
        return -self + other

    def __neg__(self) -> Model:
        return arithmetic.scaled(self, -1)

    def __mul__(self, other: Model | complex) -> Model:
        return arithmetic.multiplied(self, other)

    def __matmul__(self, other: Model) -> Any:
        return matrix_product(self, other)

    def __truediv__(self, other: complex) -> Model:
        return arithmetic.divided(self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __getitem__(self, key: Any) -> Any:
        return sliced(self, key)

    def norm(self) -> float:
        """The Frobenius norm. It stays accurate for the difference of two nearly equal models.

        Returns:
            The root of the sum of the squared entries.

        >>> import tnet
        >>> round(tnet.decompose(np.ones((2, 8)), "tt", 1).norm(), 6)
        4.0
        """
        return products.norm(self)

    def inner(self, other: Model) -> Any:
        """The inner product, as `numpy.vdot`: this model's entries are conjugated.

        Args:
            other: A model of the same shape, on any graph and under any fold.

        Returns:
            A number.

        >>> import tnet
        >>> ones = np.ones((2, 3, 4))
        >>> round(tnet.decompose(ones, "tt", 1).inner(tnet.decompose(ones, "cp", 1)), 6)
        24.0
        """
        return products.inner(self, other)

    def sum(self, axis: Any = None) -> Any:
        """Add up the entries along some axes.

        Args:
            axis: An axis's number or name, several of them, or None for all.

        Returns:
            A model of the other axes, or a number if none is left.

        >>> import tnet
        >>> tnet.decompose(np.ones((2, 3, 4)), "tt", 1).sum((1, 2)).to_dense().round(6).tolist()
        [12.0, 12.0]
        """
        return total(self, axis)

    def mean(self, axis: Any = None) -> Any:
        """Average the entries along some axes.

        Args:
            axis: As for `sum`.

        Returns:
            A model of the other axes, or a number if none is left.

        >>> import tnet
        >>> round(tnet.decompose(np.outer([1.0, 3], [1, 2]), "tt", 1).mean(), 6)
        3.0
        """
        return total(self, axis, mean=True)

    def transpose(self, axes: Any = None) -> Model:
        """Reorder the axes. The cores and their bonds stay as they are.

        Args:
            axes: Every axis once, by number or name. By default they are reversed.

        Returns:
            A model whose axis k is this one's `axes[k]`.

        >>> import tnet
        >>> tnet.topologies.path((2, 3, 4), 2).random().transpose((2, 0, 1)).shape
        (4, 2, 3)
        """
        return transposed(self, axes)

    def round(self, tolerance: float | None = None, rank: Any = None) -> Model:
        """Shrink the bonds: by SVDs on a tree, and by fitting a smaller network on loops and CP.

        Args:
            tolerance: The most relative error, in the Frobenius norm. With no rank either, only what
                is redundant goes.
            rank: The most that a bond keeps: one number, or one for each of `network.edges`. If this
                makes the error pass the tolerance, a warning says so.

        Returns:
            A model on the same graph.

        References:
            Oseledets, "Tensor-train decomposition", SIAM J. Sci. Comput. 33, 2011.

        >>> import tnet
        >>> a = tnet.topologies.cycle((5, 5, 5, 5), 2).random()
        >>> (a + a).network.ranks, (a + a).round(1e-6).network.ranks
        ((4, 4, 4, 4), (2, 2, 2, 2))
        """
        return rounded(self, tolerance, rank)

    def convert(self, topology: Any, tolerance: float | None = None, rank: Any = None) -> Model:
        """Move the tensor to another graph. A tolerance is met, or an error says that it could not be.

        Args:
            topology: A name, a `Network`, a networkx graph or a file, which keep this model's fold if
                they have its modes; or a `Model`, whose fold is taken too.
            tolerance: As for `round`.
            rank: As for `round`. With neither, a topology that has ranks of its own keeps to those.

        Returns:
            A model on that graph.

        >>> import tnet
        >>> tnet.topologies.cycle((5, 5, 5, 5), 2).random().convert("tt", 1e-10).network.ranks
        (4, 4, 4)
        """
        new: Model = registry.verbs.get("convert")(self, topology, tolerance, rank)
        return new

    def factors(self) -> Factors:
        """The factor matrices of a CP or Tucker model. Under a link they are those of the logs or logits.

        Returns:
            For each axis's name (or number), a DataFrame of its labels by the components. CP's weights
            are in its attribute `weights`, and Tucker's core in `core`.

        >>> import tnet
        >>> tnet.topologies.star((4, 5, 6), 2, hub="diagonal").random().factors()[1].shape
        (5, 2)
        """
        return factors_of(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to one file, which `tnet.load` opens.

        Args:
            path: The file, by custom with the ending .tnet.
        """
        save(self, path)

    def _repr_html_(self) -> str:
        return str(registry.views.get("model")(self))


def random_model(network: Network, seed: int | np.random.Generator | None, dtype: DTypeLike) -> Model:
    """The code of `Network.random`."""
    check_memory(network.n_parameters * 16, f"a {network.name} with these ranks", "lower the rank")
    rng = np.random.default_rng(seed)
    return Model(network, {node: gaussian(rng, network.core_shape(node), dtype) for node in network.nodes})
