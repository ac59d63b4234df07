"""Solvers. Each works on any graph, and its options are its fields."""

from tnet.core.scene import Entry, Scene
from tnet.core.task import Fit, Solver, Task
from tnet.solvers.als import ALS
from tnet.solvers.apg import APG
from tnet.solvers.bayes import Bayes
from tnet.solvers.density import Density
from tnet.solvers.gaussian import Gaussian
from tnet.solvers.nuclear import Nuclear
from tnet.solvers.patches import Patches
from tnet.solvers.plain import Plain
from tnet.solvers.pmac import PMac
from tnet.solvers.shrink import Shrink
from tnet.solvers.standard import Standardised
from tnet.solvers.texture import Texture

__all__ = [
    "ALS",
    "APG",
    "Bayes",
    "Density",
    "Entry",
    "Fit",
    "Gaussian",
    "Nuclear",
    "PMac",
    "Patches",
    "Plain",
    "Scene",
    "Shrink",
    "Solver",
    "Standardised",
    "Task",
    "Texture",
]
