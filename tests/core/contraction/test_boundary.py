"""`compiled.run` refuses whatever would make a loop reach outside an array. `make asan` watches these too."""

import numpy as np
import pytest

from tnet.core.contraction import compiled

pytestmark = pytest.mark.parametrize("kernels", compiled.available()[:-1], indirect=True)
REFUSALS = (TypeError, ValueError, IndexError)


@pytest.fixture
def kernels(request, monkeypatch):
    monkeypatch.setattr(compiled, "in_use", request.param)


def reals(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def sound(case):
    """A loop's arguments by name. Every index is as large as it may be, and the outputs come last."""
    loop, _, product = case.partition(" ")
    rows = np.array([0, 2, 1, 2, 0], np.int32)
    given = dict(x=reals(3, 6), x_rows=rows, y=reals(3, 6), y_rows=rows.copy(), places=None, right=0)
    if product == "matrices":
        given |= dict(y=reals(4, 9), places=np.arange(6, dtype=np.int32).reshape(1, 2, 3), right=3)
    starts, offsets = np.array([0, 2, 5]), np.array([[0, 1], [10, 11]])
    if loop == "multiply":
        return given | dict(out=reals(5, 6))
    if loop == "fitted":
        return given | dict(starts=starts, coefficients=reals(2, 6), out=reals(5))
    if loop == "normal_equations":
        given |= dict(starts=starts, values=reals(5), roots=reals(5), damping=reals(2))
        return given | dict(out_grams=reals(2, 6, 6), out=reals(2, 6))
    if loop == "solve":
        matrices = np.tile(np.eye(3, dtype=np.float32), (2, 1, 1))
        return dict(matrices=matrices, sides=reals(2, 3), noise=reals(2, 3), out=reals(2, 3))
    if loop == "match":
        given = dict(guide=reals(48), offsets=offsets.ravel(), references=np.array([0, 28]))
        given |= dict(boxes=np.array([0, 17]), own=np.array([0, 3]), corners=offsets, sort=2)
        return given | dict(out=np.zeros((2, 3), np.int64))
    given = dict(x=reals(2, 48), mask=reals(40) < 0.5, offsets=offsets, members=np.array([[0, 5, 28]]))
    given |= dict(filled=3, prior=np.eye(4, 16, dtype=np.float32), taper=reals(4), a=1, b=1, c=1, d=1)
    return given | dict(out=reals(3, 48))


PRODUCTS = [f"{a} {b}" for a in ("multiply", "fitted", "normal_equations") for b in ("numbers", "matrices")]
CASES = pytest.mark.parametrize("case", [*PRODUCTS, "solve", "match", "fill_stacks"])


def run(case, **changes):
    given = sound(case) | changes
    assert compiled.run(case.split()[0], *given.values())
    return given["out"]


def arrays(case):
    return {name: value for name, value in sound(case).items() if isinstance(value, np.ndarray)}


def unaligned(array):
    return np.frombuffer(bytearray(b"x" + array.tobytes()), array.dtype, offset=1).reshape(array.shape)


@CASES
def test_unaligned_inputs_are_copied_and_unaligned_outputs_refused(case, kernels):
    inputs = {name: unaligned(own) for name, own in arrays(case).items() if not name.startswith("out")}
    np.testing.assert_array_equal(run(case, **inputs), run(case))
    for name in arrays(case).keys() - inputs.keys():
        with pytest.raises(ValueError, match="aligned"):
            run(case, **inputs, **{name: unaligned(sound(case)[name])})
        fixed = sound(case)[name]
        fixed.flags.writeable = False
        with pytest.raises(ValueError, match="read-only"):
            run(case, **{name: fixed})


@CASES
def test_none_and_other_numbers_of_axes_are_refused(case, kernels):
    for name, own in arrays(case).items():
        wrong = [own[None], np.array(own[0]), own.astype(np.int16)]
        for array in wrong if name in ("roots", "damping", "noise") else [*wrong, None]:
            with pytest.raises(REFUSALS):
                run(case, **{name: array})


@CASES
def test_an_array_that_is_too_short_is_refused(case, kernels):
    # These set a size that nothing else depends on, and the guide may have more to spare than is needed.
    free = {"match": [("offsets", 0), ("out", 1), ("guide", 0)], "fill_stacks": [("members", 0)]}
    for name, own in arrays(case).items():
        for axis, length in enumerate(own.shape):
            if (name, axis) not in free.get(case, []):
                for shorter in (length - 1, 0):
                    with pytest.raises(REFUSALS):
                        run(case, **{name: own.take(range(shorter), axis)})


@CASES
def test_an_index_outside_its_array_is_refused(case, kernels):
    for name, own in arrays(case).items():
        if own.dtype.kind == "i" and name != "out":
            beyond = own.max() + (30 if case == "match" and name != "own" else 1)
            for index in (-1, beyond, np.iinfo(own.dtype).max, np.iinfo(own.dtype).min):
                wrong = own.copy()
                wrong.flat[own.argmax()] = index
                with pytest.raises(IndexError):
                    run(case, **{name: wrong})


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("multiply matrices", {"right": -3}),
        ("multiply matrices", {"right": np.nan}),
        ("multiply matrices", {"right": 2, "out": reals(5, 4)}),
        ("multiply matrices", {"y": None, "y_rows": None}),
        ("fitted numbers", {"starts": np.array([0, 2, 4])}),
        ("fitted numbers", {"starts": np.array([0, 6, 5])}),
        ("match", {"guide": reals(40)}),
        ("match", {"out": np.zeros((2, 0), np.int64)}),
        ("match", {"out": np.zeros((2, 5), np.int64)}),
        ("fill_stacks", {"filled": 4}),
        ("fill_stacks", {"x": reals(2, 40), "out": reals(3, 40)}),
        ("fill_stacks", {"prior": reals(4, 4)}),
        ("fill_stacks", {"offsets": np.array([[0, 1], [11, 2]])}),
    ],
)
def test_sizes_that_follow_from_others_are_checked(case, changes, kernels):
    with pytest.raises(REFUSALS):
        run(case, **changes)
