"""The rules of the code base: imports run one way, the API is documented, examples run, and it installs."""

import ast
import doctest
import importlib
import inspect
import os
import pickle
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import networkx as nx
import pytest
from released import members, resolve

import tnet

ROOT = Path(__file__).resolve().parents[2]
LAYER = {
    "core": 0,
    "topologies": 1,
    "solvers": 1,
    "io": 1,
    "drawing": 1,
    "workflows": 2,
    "editor": 3,
    "cli": 4,
}
SOURCES = {
    ".".join(["tnet", *path.relative_to(ROOT).with_suffix("").parts]).replace("tnet.tnet", "tnet"): path
    for folder in ("tnet", "topologies", "solvers")
    for path in sorted((ROOT / folder).rglob("*.py"))
}
MODULES = {name.removesuffix(".__init__"): path for name, path in SOURCES.items()}
API = re.findall(r"^::: (\S+)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
PAGES = [
    path
    for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
    if "```python" in path.read_text("utf-8")
]


def imported(path):
    """Each name of tnet's that a file imports, also inside functions and under TYPE_CHECKING."""
    names = []
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return [name for name in names if name.split(".")[0] == "tnet"]


@pytest.fixture(scope="module")
def imports():
    """Pairs of a module and a name it imports. `tnet` itself is the front door, and leads everywhere."""
    pairs = [
        (module, name) for module, path in MODULES.items() if module != "tnet" for name in imported(path)
    ]
    assert len(pairs) > 500
    return pairs


def home(name):
    """The module that an imported name comes from."""
    return name if name in MODULES else name.rpartition(".")[0]


def test_imports_run_one_way(imports):
    def layer(name):
        return LAYER.get([*name.split("."), ""][1], LAYER["cli"])

    inner = [(module, name) for module, name in imports if module.split(".")[1] in LAYER]
    assert not [(m, name) for m, name in inner if layer(name) > layer(m) and name != "tnet.__version__"]


def test_no_imports_run_in_a_circle(imports):
    graph = nx.DiGraph((module, home(name)) for module, name in imports)
    assert not [sorted(group) for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_no_private_name_is_imported(imports):
    assert not [(module, name) for module, name in imports if re.search(r"\._(?!_)", name)]


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    assert sorted(listed) == sorted(name for name, path in MODULES.items() if path.name == "__init__.py")


def undocumented(thing, context=""):
    """What a docstring lacks. A method's example may be in its class's docstring, the `context`."""
    text = inspect.getdoc(thing) or ""
    lacks = [] if ">>>" in text + context else ["an example"]
    if inspect.isclass(thing):
        text += "".join(
            base.__doc__ or "" for base in thing.__mro__[1:] if base.__module__.startswith("tnet")
        )
        if "Attributes:" in text and "Args:" not in text:  # tnet makes these, and users only read them
            return lacks
    signature = inspect.signature(thing)
    names = [name for name in signature.parameters if name not in ("self", "cls")]
    lacks += [name for name in names if not re.search(rf"^ +(\w+, )*\**{name}(, \w+)*:", text, re.M)]
    if not inspect.isclass(thing) and signature.return_annotation != "None" and "Returns:" not in text:
        lacks.append("the result")
    return lacks


def test_the_reference_lists_every_public_name():
    listed = {name.removeprefix("tnet.") for name in API}
    assert set(tnet.__all__) - {"solvers", "topologies"} <= listed
    assert {f"topologies.{name}" for name in tnet.topologies.__all__} <= listed


@pytest.mark.parametrize("name", [name for name in API if not name.endswith("Error")])
def test_public_functions_document_arguments_result_and_an_example(name):
    if name == "tnet.Imputer":
        pytest.importorskip("sklearn")
    thing = resolve(name)
    lacks = {name: undocumented(thing)}
    for member in members(thing) if inspect.isclass(thing) else ():
        method = getattr(thing, member, None)
        is_method = getattr(method, "__name__", None) == member and not inspect.isclass(method)
        if is_method and callable(method) and method.__module__.startswith("tnet"):
            lacks[f"{name}.{member}"] = undocumented(method, thing.__doc__ or "")
    assert not {name: missing for name, missing in lacks.items() if missing}


@pytest.mark.parametrize("package", sorted({name.rpartition(".")[0] for name in API}))
def test_documented_names_work_after_a_bare_import(package):
    names = [name for name in API if name.rpartition(".")[0] == package and name != "tnet.Imputer"]
    subprocess.run([sys.executable, "-c", "; ".join(["import tnet", *names])], check=True)


def test_packages_that_import_on_first_use_are_still_modules():
    import tnet.workflows.comparison.compare

    assert tnet.workflows.entrants.Row and pickle.loads(pickle.dumps(tnet.core)) is tnet.core
    assert callable(tnet.topologies.grid) and callable(tnet.search)
    assert not any(hasattr(tnet, name) for name in ("nothing", "__main__", "docs", "a.b", ""))
    with pytest.raises(AttributeError, match=r"'tnet\.core' has no attribute 'nothing'"):
        _ = tnet.core.nothing


def test_importing_loads_no_numerics():
    code = "import sys, tnet, tnet.cli; print(sorted({'numpy', 'scipy', 'networkx'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"


@pytest.mark.parametrize("name", [name for name, path in SOURCES.items() if ">>>" in path.read_text("utf-8")])
def test_docstring_examples(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name.removesuffix(".__init__")))
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_the_code_in_the_docs_runs(page, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    (tmp_path / "page.py").write_text(
        "if __name__ == '__main__':\n" + "".join(f"    exec({b!r})\n" for b in blocks), "utf-8"
    )
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert blocks and done.returncode == 0, done.stderr


def test_every_warning_code_is_explained():
    sources = "".join(path.read_text("utf-8") for path in SOURCES.values())
    codes, page = set(re.findall(r'Notice\(\s*"([a-z-]+)"', sources)), ROOT / "docs" / "troubleshooting.md"
    assert len(codes) > 20 and not {code for code in codes if f"`{code}`" not in page.read_text("utf-8")}


@pytest.mark.parametrize("source", ["wheel", "git", "no compiler"])
def test_an_installed_copy_runs_anywhere(source, tmp_path, monkeypatch):
    def call(*arguments, **options):
        return subprocess.run(
            list(map(str, arguments)), check=True, capture_output=True, text=True, **options
        ).stdout

    checkout, site, elsewhere = (tmp_path / name for name in ("checkout", "site", "elsewhere"))
    for folder in ("tnet", "topologies", "solvers"):
        shutil.copytree(
            ROOT / folder, checkout / folder, ignore=shutil.ignore_patterns("__pycache__", "*.so")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, checkout)
    if source == "no compiler":
        monkeypatch.setenv("CC", str(tmp_path / "no-such-compiler"))
        wanted = checkout
    elif source == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, checkout)
        (wanted,) = tmp_path.glob("*.whl")
        assert "-cp311-abi3-" in wanted.name
    else:
        if not shutil.which("git"):
            pytest.skip("needs git")
        author = (
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
            "-c",
            "commit.gpgsign=false",
        )
        for command in (["init"], ["add", "."], ["commit", "-m", "Test"]):
            call("git", *author, *command, cwd=checkout)
        wanted = "git+" + checkout.as_uri()
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        wanted,
    )
    elsewhere.mkdir()
    for name in ("solvers", "topologies"):
        (elsewhere / f"{name}.py").write_text("raise SystemExit('the user\\'s own module was imported')")
    # -S keeps the development install out of sight.
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(site), sysconfig.get_path("purelib")])}
    code = (
        "import numpy as np, tnet; x = np.ones((9, 9)); x[0, 0] = np.nan;"
        "tnet.topologies.path((2, 2), 1).draw();"
        "print(round(tnet.complete(x).filled[0, 0], 3), tnet.solvers.__file__)"
    )
    version = call(sys.executable, "-S", "-m", "tnet", "--version", cwd=elsewhere, env=environment)
    assert ("(compiled kernels" in version) == (source != "no compiler" and bool(shutil.which("cc")))
    places = [(elsewhere, site), (tmp_path, site), (checkout, checkout)]
    for folder, home in places if source == "wheel" else places[:1]:
        printed = call(sys.executable, "-S", "-c", code, cwd=folder, env=environment)
        assert printed.startswith("1.0 ") and Path(printed[4:].strip()).is_relative_to(home.resolve())
