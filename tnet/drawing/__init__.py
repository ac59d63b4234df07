"""Diagrams, plots and pages."""

from tnet.drawing.diagram import Diagram, draw, network_svg
from tnet.drawing.notebook import model_html, result_html
from tnet.drawing.pictures import panels, uncertainty_picture

__all__ = ["Diagram", "draw", "model_html", "network_svg", "panels", "result_html", "uncertainty_picture"]
