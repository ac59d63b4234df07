"""Texture: fill wide holes in a picture or a video with patches from the rest of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tnet.core.errors import check_count
from tnet.core.gaps import picture_axes
from tnet.core.limits import check_dense
from tnet.core.notices import Notice
from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.smooth import smooth_fill
from tnet.solvers.standard import StandardData
from tnet.solvers.texture.pyramid import Pyramid

SMOOTH = 0.15  # the smooth fill's share of the mean, since a few runs share their mistakes
NO_TEXTURE = Notice("no-texture", "texture found no whole patch on two ordered axes, so the fill is smooth")
PIXEL_WORK = 2e4  # nanoseconds for a pixel of a hole in one run


@dataclass(frozen=True, repr=False)
class Texture(Solver):
    """Copy the patches that best continue a hole's surroundings, from coarse to fine.

    This is no tensor network. With `estimate="draw"` it gives one sharp fill, and otherwise the mean of
    several quick ones.

    Args:
        runs: How many fills make the mean.

    References:
        Wexler, Shechtman and Irani, "Space-time completion of video", IEEE Trans. PAMI 29, 2007. Barnes,
        Shechtman, Finkelstein and Goldman, "PatchMatch", ACM Trans. Graphics 28, 2009. Newson, Almansa,
        Fradet, Gousseau and Pérez, "Video inpainting of complex scenes", SIAM J. Imaging Sci. 7, 2014.

    >>> import tnet
    >>> stripes = np.tile([0.0, 0, 0, 0, 1, 1, 1, 1], (64, 8))
    >>> seen = np.pad(np.zeros((16, 16), bool), 24, constant_values=True)
    >>> drawn = tnet.complete(stripes, seen, solver=Texture(), estimate="draw", ordered=(0, 1)).filled
    >>> bool(np.abs(drawn - stripes).max() < 0.1)
    True
    """

    runs: int = 6

    name: ClassVar[str] = "texture"
    rank_of: ClassVar[str | None] = None
    uses_graph: ClassVar[bool] = False
    takes_complex: ClassVar[bool] = False
    interpolates: ClassVar[bool] = True
    draws: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_count("runs", self.runs)

    def fit(self, task: Task) -> Fit:
        check_dense(task.data.shape, np.float32, "give a tile", 30)
        standard = StandardData(task.data, task.variables)
        if (axes := picture_axes(task.data.mask, task.ordered, task.time)) is None:
            return Fit(dense=standard.undo(smooth_fill(standard.data, task.ordered)), warnings=[NO_TEXTURE])
        first = range(len(axes))
        start = np.moveaxis(smooth_fill(standard.data, axes[-2:]), axes, first)
        shape = (*[1] * (3 - len(axes)), *start.shape[: len(axes)], -1)
        gaps, wanted = (
            np.asarray(np.moveaxis(own, axes, first).reshape(shape).any(axis=3))
            for own in (~task.data.mask, ~task.data.mask if task.wanted is None else task.wanted)
        )
        pyramid, rng = Pyramid(start.reshape(shape), gaps & wanted, gaps & ~wanted), task.rng()
        fit, fills = Fit(stopped="ran its rounds", work=PIXEL_WORK * self.runs * int(wanted.sum())), []
        count = 1 if task.estimate == "draw" else self.runs
        for step in range(count * bool(pyramid.levels)):
            fills.append(pyramid.drawn(rng, is_sharp=task.estimate == "draw"))
            task.progress(step + 1, count, 0.0)
        if not fills and wanted.any():
            fit.warnings.append(NO_TEXTURE)
        filled = np.mean(fills, axis=0).reshape(start.shape) if fills else start
        filled += (task.estimate != "draw") * SMOOTH * (start - filled)
        fit.dense = standard.undo(np.ascontiguousarray(np.moveaxis(filled, first, axes)))
        return fit

    def entries(self, scene: Scene) -> Iterator[list[Entry]]:
        yield [Entry(self)]

    def hurried(self) -> Texture:
        return replace(self, runs=min(self.runs, 2))
