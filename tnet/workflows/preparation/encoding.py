"""Categories and angles as plain numbers that any solver can fit, and the way back."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tnet.core.kinds import Field, sources, spans
from tnet.core.limits import check_dense
from tnet.core.observations import Observations
from tnet.io.axes import Axis
from tnet.io.containers import Unwrapped
from tnet.workflows.preparation.bounds import Bounds
from tnet.workflows.preparation.description import Description


def encoded(raw: Description) -> Description:
    """The same data with each field's numbers along the axis of variables, which is added if need be."""
    fields, data = raw.fields, raw.data
    if all(field.is_number for field in fields):
        return raw
    axis, owners = len(data.shape) if raw.variables is None else raw.variables, sources(fields)

    def spread(array: np.ndarray) -> np.ndarray:
        return (array[..., None] if raw.variables is None else array).take(owners, axis)

    def observations(own: Observations) -> Observations:
        weights = None if own.weights is None else spread(own.dense(own.weights))
        return Observations.from_dense(encoded_array(raw, own.dense()), spread(own.mask), weights)

    check_dense(
        (data.size // len(fields), len(owners)), data.dtype, "give kinds='real' to fit plain numbers", 3
    )
    labels = np.array([label for field in fields for label in _labels(field)], object)
    axes = list(raw.container.axes)
    axes[axis : axis + 1] = [Axis(axes[axis].name if axis < len(axes) else "level", labels, False, True)]
    bounds = raw.bounds
    if bounds is not None:
        is_number = np.array([field.is_number for field in fields])[owners]
        ends = (
            np.where(is_number, own[:, owners % own.shape[1]], [[-math.inf], [math.inf]])
            for own in bounds[1:]
        )
        bounds = Bounds(axis, *ends)
    return replace(
        raw,
        data=observations(data),
        container=Unwrapped(np.empty(0), tuple(axes)),
        variables=axis,
        sentinels=raw.sentinels and observations(raw.sentinels),
        bounds=bounds,
        wanted=None if raw.wanted is None else spread(raw.wanted),
        fields=tuple(field for field in fields if field.width),
        is_encoded=True,
    )


def encoded_array(raw: Description, dense: np.ndarray) -> np.ndarray:
    columns = [dense] if raw.variables is None else np.moveaxis(dense, raw.variables, 0)
    parts = [
        field.encoded(column).astype(dense.dtype) for field, column in zip(raw.fields, columns, strict=True)
    ]
    return np.ascontiguousarray(np.moveaxis(np.concatenate(parts, axis=-1), -1, _axis(raw)))


def decoded(raw: Description, dense: np.ndarray) -> np.ndarray:
    """An array in the layout of `encoded(raw)` as one in that of `raw`, with whole numbers rounded."""
    if all(field.is_number and not field.is_whole for field in raw.fields):
        return dense
    vectors = np.moveaxis(dense[..., None] if dense.ndim == _axis(raw) else dense, _axis(raw), -1)
    columns = [
        field.decoded(vectors[..., span]) for field, span in zip(raw.fields, spans(raw.fields), strict=True)
    ]
    return columns[0] if raw.variables is None else np.stack(columns, raw.variables)


def decoded_radius(raw: Description, radius: np.ndarray) -> np.ndarray:
    """A category has no interval. An angle's reaches as far as its cosine and sine may be off."""
    if all(field.is_number for field in raw.fields):
        return radius
    vectors, columns = np.moveaxis(radius, _axis(raw), -1), []
    for field, span in zip(raw.fields, spans(raw.fields), strict=True):
        length = np.linalg.norm(vectors[..., span], axis=-1)
        if field.kind == "angle":
            length = np.arcsin(np.minimum(length / 2, 1)) * np.ptp(field.levels) / math.pi
        columns.append(length * (field.kind != "category"))
    return columns[0] if raw.variables is None else np.stack(columns, raw.variables)


def _axis(raw: Description) -> int:
    return len(raw.data.shape) if raw.variables is None else raw.variables


def _labels(field: Field) -> list[str]:
    name = "value" if field.name is None else str(field.name)
    if field.kind == "category":
        return [
            f"{name}={level}" for level in (field.words or [f"{x:g}" for x in field.levels])[-field.width :]
        ]
    return [f"cos {name}", f"sin {name}"] if field.kind == "angle" else [name] * field.width
