"""What was released keeps working: see released.py for how the record is made."""

import importlib
import inspect
import json

import numpy as np
import pytest
from released import FOLDER, LINKS, NETWORKS, arguments, attributes, flags, members, resolve

import tnet
from tnet.io.network_file import read_network

RELEASES = {
    name: json.loads((FOLDER / name / "promises.json").read_text("utf-8")) for name in ("44d888c", "5525aab")
}
EACH_RELEASE = pytest.mark.parametrize("release", RELEASES)
# Users get these from tnet and never make them, so their constructors may change.
RETURNED = ("Result", "Report", "Comparison", "Row", "Diagram")


def broken(name, promised):
    """How the present code fails to take the promised arguments, if it does."""
    module, _, last = name.rpartition(":")
    if module:
        found = getattr(importlib.import_module(module), last)
    else:
        owner, _, last = name.rpartition(".")
        if inspect.isclass(resolve(owner)) and not hasattr(resolve(owner), last):
            return None if last in members(resolve(owner)) + attributes(resolve(owner)) else "is gone"
        found = resolve(name)
    if last in RETURNED:
        return None
    now = arguments(found)
    for place, (argument, kind, optional) in enumerate(promised):
        same = now[place : place + 1] if kind == "POSITIONAL_OR_KEYWORD" else now
        if not kind.startswith("VAR") and not any(own[0] == argument and own[2] >= optional for own in same):
            return f"no longer takes {argument} as it did"
    known = [argument for argument, *_ in promised]
    needed = [own[0] for own in now if not own[2] and not own[1].startswith("VAR") and own[0] not in known]
    return f"now needs {needed}" if needed else None


@EACH_RELEASE
def test_names_and_arguments(release):
    calls = RELEASES[release]["calls"]
    assert len(calls) > 150
    assert not {name: fault for name, own in calls.items() if (fault := broken(name, own))}


def test_a_changed_argument_would_be_noticed():
    first, second, *_ = RELEASES["44d888c"]["calls"]["tnet.complete"]
    assert broken("tnet.complete", [second, first]) and broken("tnet.Model.gone", [])


@pytest.mark.parametrize("statement", sorted({line for own in RELEASES.values() for line in own["imports"]}))
def test_import_statements(statement):
    names = {}
    exec(statement, names)
    assert statement.split()[-1] in names


@EACH_RELEASE
def test_flags(release):
    for command, promised in RELEASES[release]["flags"].items():
        assert command in tnet.cli.COMMANDS and promised.items() <= flags(command).items(), command


@pytest.mark.parametrize("link", LINKS)
def test_saved_models_with_a_link(link):
    model = tnet.load(FOLDER / "5525aab" / f"{link}.tnet")
    assert model.link == link
    np.testing.assert_allclose(model.to_dense(), np.load(FOLDER / "5525aab" / "tensors.npz")[link])


@EACH_RELEASE
@pytest.mark.parametrize("name", NETWORKS)
def test_saved_models_and_network_files(name, release):
    folder = FOLDER / release
    model, built = tnet.load(folder / f"{name}.tnet"), NETWORKS[name]()
    np.testing.assert_allclose(model.to_dense(), np.load(folder / "tensors.npz")[name], atol=1e-10)
    assert model.labels["axis0"] == ["é0", "é1", "é2", "é3", "é4"]
    assert (model.network, model.network.ranks) == (built, built.ranks)
    for suffix in ("toml", "graphml") if release == "44d888c" else ("toml", "graphml", "json"):
        network = read_network(folder / f"{name}.{suffix}")
        assert network == built == read_network(folder / f"{name}.{suffix}", rank=network.ranks)
