import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from PIL import Image

from tnet import TnetError, drawing, topologies


def two_modes_a_node():
    graph = nx.cycle_graph(10)
    nx.set_node_attributes(graph, {k: (2 * k, 2 * k + 1) for k in graph}, "modes")
    return topologies.from_graph(graph, range(2, 22), 3)


def gallery():
    shape = (4, 50, 6, 128, 3, 7)
    yield from (build(shape, 3) for build in (topologies.star, topologies.path, topologies.cycle))
    yield from (build(shape, 12) for build in (topologies.grid, topologies.tree, topologies.clique))
    yield topologies.star((4,) * 9, 30, hub="diagonal")
    yield topologies.grid((4,) * 25, 12)
    yield topologies.grid((4,) * 9, 2, periodic=True)
    yield topologies.grid((4,) * 4, 2, periodic=True)
    yield topologies.clique((4,) * 12, 2)
    yield topologies.path((5,), 1)
    yield topologies.from_graph(nx.petersen_graph(), (4,) * 10, 2)
    yield two_modes_a_node()
    for seed in range(6):
        yield topologies.from_graph(
            nx.gnm_random_graph(4 + 2 * seed, 3 + 4 * seed, seed), (10,) * 4, 1 + seed**2
        )


def texts(svg, inside="."):
    root = ElementTree.fromstring(svg)
    return ["".join(text.itertext()) for text in root.iterfind(inside + "//{*}text")]


def test_no_label_overlaps_another_as_a_browser_sets_them(visit, tmp_path):
    networks = list(gallery())
    path = tmp_path / "gallery.html"
    path.write_text('<meta charset="utf-8">' + "".join(n.draw().to_svg() for n in networks), encoding="utf-8")
    drawings = visit(path).evaluate(
        """[...document.querySelectorAll("svg")].map(svg => [svg, ...svg.querySelectorAll("text")]
            .map(part => part.getBoundingClientRect().toJSON()))"""
    )
    for network, (page, *labels) in zip(networks, drawings, strict=True):
        assert len(labels) == len(network.nodes) + len(network.edges) + len(network.shape)
        for a in labels:
            assert page["left"] <= a["left"] and a["right"] <= page["right"], network
            assert page["top"] <= a["top"] and a["bottom"] <= page["bottom"], network
        for a, b in combinations(labels, 2):
            across = min(a["right"], b["right"]) - max(a["left"], b["left"])
            down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
            assert min(across, down) <= 0, network


def test_every_leg_and_bond_shows_its_size():
    svg = two_modes_a_node().draw().to_svg()
    assert texts(svg, "./*[@data-leg]") == [f"i{mode} = {mode + 2}" for mode in range(20)]
    assert texts(topologies.path((4, 4, 4, 4), [2, 13, 5]).draw().to_svg(), "./*[@data-bond]") == [
        "2",
        "13",
        "5",
    ]


def test_a_grid_is_drawn_column_by_column():
    root = ElementTree.fromstring(topologies.grid((2,) * 6, 2, rows=2, cols=3).draw().to_svg())
    x, y = np.array(
        [[float(t.get("x")), float(t.get("y"))] for t in root.iterfind("./*[@data-node]/{*}text")]
    ).T
    assert np.unique(x, return_inverse=True)[1].tolist() == [0, 0, 1, 1, 2, 2]
    assert np.unique(y, return_inverse=True)[1].tolist() == [0, 1, 0, 1, 0, 1]


def test_a_cut_dashes_the_bonds_it_severs_and_states_the_true_rank():
    network = topologies.grid((4,) * 9, 2)
    svg = network.draw(cut=[0, 1, 2]).to_svg()
    dashed = ElementTree.fromstring(svg).iterfind("./*/*[@stroke-dasharray]/..")
    assert {network.edges[int(g.get("data-bond"))][:2] for g in dashed} == {(0, 3), (1, 4), (2, 5)}
    rank = np.linalg.matrix_rank(network.random().to_dense().reshape(64, -1))
    assert texts(svg)[-1] == f"64 × 4,096 matrix of rank at most {rank}"


def test_an_environment_leaves_its_node_out():
    root = ElementTree.fromstring(topologies.cycle((4,) * 5, 2).draw(environment=0).to_svg())
    assert [g.get("data-node") for g in root.iterfind("./*[@data-node]/*[@stroke-dasharray]/..")] == ["0"]


def test_names_stay_text_in_svg_and_notebooks(awkward_network, awkward_names):
    assert texts(awkward_network._repr_svg_(), "./*[@data-node]") == awkward_names
    html = ElementTree.fromstring(awkward_network.random()._repr_html_())
    assert html.find(".//td").text == awkward_names[0]


@pytest.mark.parametrize("route", ["pdf", "tex"])
def test_names_stay_text_in_pdf_and_tikz(awkward_network, tmp_path, route):
    if not all(map(shutil.which, ["pdftotext"] + ["pdflatex"] * (route == "tex"))):
        pytest.skip("needs pdftotext and pdflatex")
    awkward_network.draw(tmp_path / f"a.{route}", title=r"\input{x} 100%")
    if route == "tex":
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "a.tex"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    shown = subprocess.check_output(["pdftotext", tmp_path / "a.pdf", "-"]).decode().replace(" ", "")
    for name in ['<b>&"', "=1+1", "</script><!--", r"\input{x}100%"]:
        assert name in shown
    assert ("$x_{" if route == "pdf" else "$x{") in shown  # TeX draws an underscore as a rule


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "a.doc"}, "end its name in .svg"),
        ({"path": "nowhere/a.svg"}, "does not exist"),
        ({"environment": 9}, "no node 9"),
        ({"cut": [0, 1, 2]}, "some, not all"),
        ({"cut": [0], "environment": 0}, "one of the two"),
    ],
)
def test_mistakes_are_named(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(TnetError, match=message):
        topologies.path((2, 2, 2), 2).draw(**options)
    assert not list(tmp_path.iterdir())


def test_panels_show_each_picture_in_turn(tmp_path):
    red, blue = np.zeros((2, 20, 20, 3))
    red[..., 0], blue[..., 2] = 255, 1
    drawing.panels({"$x_{": red, "blue\nÅ " + "long " * 20: blue}, tmp_path / "p.png")
    pixels = np.asarray(Image.open(tmp_path / "p.png").convert("RGB"))
    rows, columns, _ = pixels.shape
    assert pixels[rows // 2, [columns // 4, 3 * columns // 4]].tolist() == [[255, 0, 0], [0, 0, 255]]
    assert pixels[:3].min() == pixels[:, -3:].min() == 255  # no title runs off the page
    with pytest.raises(TnetError, match="takes pictures"):
        drawing.panels({"line": np.zeros(4)}, tmp_path / "q.png")


def test_the_uncertainty_picture_is_bright_where_intervals_are_wide(tmp_path):
    upper = np.zeros((40, 40, 5))
    upper[:20] = 3
    drawing.uncertainty_picture(-upper, upper, tmp_path / "u.png")
    pixels = np.asarray(Image.open(tmp_path / "u.png").convert("L"))
    rows, columns = pixels.shape
    assert pixels[rows // 4, columns // 3] > 200 > 20 > pixels[3 * rows // 4, columns // 3]
