"""What a version of tnet promises: its documented names with their arguments, and its commands' flags.

`PYTHONPATH=CHECKOUT python released.py CHECKOUT COMMIT` records that checkout's promises in released/COMMIT,
with saved models and network files that it wrote. A record is never changed afterwards.
"""

import dataclasses
import dis
import importlib
import inspect
import json
import re
import sys
from pathlib import Path

import numpy as np

import tnet
from tnet.cli import COMMANDS

FOLDER = Path(__file__).with_name("released")
# Named in the docs by the last part alone, or by the installed script.
IN_PASSING = [
    "tnet.cli.main",
    "tnet.core.bonds.spectra",
    "tnet.core.registry.topologies",
    "tnet.core.registry.solvers",
]
UNDOCUMENTED = ("digits", "fit_standard", "loss", "unchecked")  # the API reference leaves these methods out
LINKS = ("log", "logit", "odds")
NETWORKS = {
    "ring": lambda: tnet.topologies.cycle((2, 3, 2, 3), [2, 3, 4, 5]),
    "torus": lambda: tnet.topologies.grid((2, 3, 2, 3, 2, 2), [1, 2, 3] * 4, 3, 2, periodic=True),
    "tree": lambda: tnet.topologies.tree((2, 3, 2, 3, 2), [1, 2, 3, 4, 2, 1, 3, 2]),
    "cp": lambda: tnet.topologies.star((2, 3, 4), 2, hub="diagonal"),
}


def resolve(name):
    """The object that `import a.b` and then attributes reach."""
    found, path = tnet, "tnet"
    for part in name.split(".")[1:]:
        path += f".{part}"
        found = getattr(found, part) if hasattr(found, part) else importlib.import_module(path)
    return found


def arguments(function):
    """Each argument as [name, kind, whether it has a default]."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is not p.empty] for p in parameters]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in kind.__mro__ if base.__module__.startswith("tnet") for name in vars(base)]
    public = {name for name in (*fields, *own) if not name.startswith("_")}
    return sorted(
        public - {name for name in UNDOCUMENTED if name not in (*fields, *getattr(kind, "_fields", ()))}
    )


def attributes(kind):
    """The public attributes that a class's constructor sets."""
    code = getattr(kind.__init__, "__code__", None)
    steps = dis.get_instructions(code) if code and kind.__init__.__module__.startswith("tnet") else ()
    return sorted({step.argval for step in steps if step.opname == "STORE_ATTR" and step.argval[0] != "_"})


def flags(command):
    """Each flag, with whether it takes a value."""
    parameters = importlib.import_module(f"tnet.cli.{command}").command.params
    options = [p for p in parameters if p.param_type_name == "option"]
    return {flag: not p.is_flag for p in options for flag in (*p.opts, *p.secondary_opts)}


def documented(checkout):
    files = [checkout / "README.md", *(checkout / "docs").rglob("*.md"), *checkout.glob("examples/*/*.py")]
    text = "\n".join(path.read_text("utf-8") for path in files)
    names = {*IN_PASSING, *re.findall(r"(?<![\w./-])tnet(?:\.[A-Za-z_]+)+", text)}
    names |= {
        f"tnet.{name}" for name in re.findall(r"(?<![\w.])(?:topologies|solvers|drawing)\.\w+(?=\()", text)
    }
    imports = re.findall(r"^from (tnet[\w.]*) import (.+)$", text, re.M)
    names |= {f"{module}.{name}" for module, listed in imports for name in listed.split(", ")}
    names = {name for name in names if "._" not in name} - {"tnet.formats"}  # a group of entry points
    return sorted(names), sorted({f"from {module} import {listed}" for module, listed in imports})


def record(checkout, folder):
    from tnet.io.network_file import write_network

    names, imports = documented(checkout)
    calls = {}
    for name in names:
        try:
            found = resolve(name)
        except ImportError:  # tnet.topologies.grid is a module, and also the function in it
            module, _, last = name.rpartition(".")
            calls[f"{module}:{last}"] = arguments(getattr(importlib.import_module(module), last))
            continue
        calls[name] = arguments(found)
        for member in members(found) + attributes(found) if inspect.isclass(found) else ():
            calls[f"{name}.{member}"] = arguments(getattr(found, member, None))
    folder.mkdir(parents=True)
    tensors = {}
    for name, build in NETWORKS.items():
        network = build()
        rows = int(np.prod(network.shape[:2])) - 1  # padded by one
        fold = tnet.Fold.split((rows, *network.shape[2:]), network.shape)
        labels = {f"axis{k}": [f"é{i}" for i in range(size)] for k, size in enumerate(fold.shape)}
        model = tnet.Model(network, network.random(0).cores, fold, labels)
        model.save(folder / f"{name}.tnet")
        tensors[name] = model.to_dense()
        for suffix in ("toml", "graphml", "json"):
            write_network(network, folder / f"{name}.{suffix}")
    for link in LINKS:
        model = NETWORKS["cp"]().random(0).replace(link=link)
        model.save(folder / f"{link}.tnet")
        tensors[link] = model.to_dense()
    np.savez(folder / "tensors.npz", **tensors)
    promises = {"imports": imports, "calls": calls, "flags": {name: flags(name) for name in COMMANDS}}
    text = re.sub(r"\n {3,}|\n  (?=[\]}])", "", json.dumps(promises, indent=1))  # a line for each name
    (folder / "promises.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]), FOLDER / sys.argv[2])
