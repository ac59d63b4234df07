"""Tensor networks on any graph, for filling the gaps in data."""

from __future__ import annotations

import importlib.util
import os
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from tnet import _builtin

__version__ = "0.1.0"

# In a checkout, topologies/ and solvers/ sit beside this package; installed, they are inside it.
_root = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
if not os.path.isdir(os.path.join(__path__[0], "topologies")):
    __path__.append(_root)


class _Package(ModuleType):
    """tnet or a package in it. Its modules are imported on first use, so that every dotted name works."""

    def __getattr__(self, name: str) -> ModuleType:
        path = f"{self.__name__}.{name}"
        spec = name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(path)
        if not spec or not spec.origin:  # a folder without __init__.py has no origin
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return importlib.import_module(path)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        _adopt(value, f"{self.__name__}.{name}")  # Python sets each module that it imports on its package

    def __reduce__(self) -> tuple[Any, ...]:
        """Dask and joblib pickle the modules that a user's function names."""
        return importlib.import_module, (self.__name__,)


def _adopt(module: Any, path: str) -> None:
    if type(module) is ModuleType and module.__name__ == path and hasattr(module, "__path__"):
        module.__class__ = _Package
        for name, value in list(vars(module).items()):
            _adopt(value, f"{path}.{name}")


_adopt(sys.modules[__name__], __name__)
_builtin.register()

# Names are imported on first use, which keeps `import tnet` and `tnet --help` quick.
_HOMES = {
    "Entries": "core.entries",
    "Fold": "core.fold",
    "Imputer": "workflows.imputer",  # not in __all__, because it needs scikit-learn
    "Model": "core.model.model",
    "Network": "core.network",
    "TnetError": "core.errors",
    "approximate": "workflows.decomposition.approximate",
    "compare": "workflows.comparison.compare",
    "complete": "workflows.complete",
    "complete_new": "workflows.completion.new_samples",
    "decompose": "workflows.decomposition.decompose",
    "diagnose": "workflows.decomposition.diagnostics",
    "explain": "workflows.explanation.explain",
    "load": "core.model.storage",
    "read": "io",
    "search": "workflows.search.search",
}
_MODULES = ("drawing", "io", "solvers", "topologies")
__all__ = [
    "Entries",
    "Fold",
    "Model",
    "Network",
    "TnetError",
    "approximate",
    "compare",
    "complete",
    "complete_new",
    "decompose",
    "diagnose",
    "explain",
    "load",
    "read",
    "search",
    "solvers",
    "topologies",
]

if TYPE_CHECKING:
    from tnet import solvers, topologies
    from tnet.core.entries import Entries
    from tnet.core.errors import TnetError
    from tnet.core.fold import Fold
    from tnet.core.model import Model
    from tnet.core.model.storage import load
    from tnet.core.network import Network
    from tnet.io import read
    from tnet.workflows.comparison.compare import compare
    from tnet.workflows.complete import complete
    from tnet.workflows.completion.new_samples import complete_new
    from tnet.workflows.decomposition.approximate import approximate
    from tnet.workflows.decomposition.decompose import decompose
    from tnet.workflows.decomposition.diagnostics import diagnose
    from tnet.workflows.explanation.explain import explain
    from tnet.workflows.search.search import search


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"tnet.{_HOMES[name]}"), name)
    raise AttributeError(name)  # `_Package` then looks for a module


def __dir__() -> list[str]:
    return sorted({*_HOMES, *_MODULES, "__version__"})
