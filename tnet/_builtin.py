"""The names that ship with tnet. Each is imported when it is first used."""

from tnet.core import registry

_TOPOLOGIES = {
    "star:cp": ("cp",),
    "star:star": ("tucker", "star"),
    "path:path": ("tt", "path"),
    "cycle:cycle": ("tr", "cycle"),
    "grid:grid": ("tg", "grid"),
    "tree:tree": ("ht", "tree"),
    "clique:clique": ("fctn", "clique"),
}
_SOLVERS = "ALS APG Bayes Density Gaussian Nuclear Patches Plain PMac Shrink Texture"
_VIEWS = {"draw": "draw", "svg": "network_svg", "model": "model_html", "result": "result_html"}


def register() -> None:
    for builder, names in _TOPOLOGIES.items():
        for name in names:
            registry.topologies.register(name, f"tnet.topologies.{builder}")
    for solver in _SOLVERS.split():
        registry.solvers.register(solver, f"tnet.solvers:{solver}")
    registry.cluster_solvers.register("als", "tnet.workflows.cluster.als:on_cluster")
    registry.environments.register("single_layer", "tnet.solvers.single_layer:single_layer")
    registry.verbs.register("random", "tnet.core.model.model:random_model")
    registry.verbs.register("convert", "tnet.workflows.decomposition.convert:convert")
    for name, function in _VIEWS.items():
        registry.views.register(name, f"tnet.drawing:{function}")
