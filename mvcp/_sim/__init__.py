"""Simulated fleets: the paper's scenes, and deployments as users have them."""

from .deployment import Deployment, deploy
from .families import FAMILIES
from .named import simulate
from .run import Run, at_equal_density, run_scene
from .scenes import SCENES, Scene

__all__ = [
    "FAMILIES",
    "SCENES",
    "Deployment",
    "Run",
    "Scene",
    "at_equal_density",
    "deploy",
    "run_scene",
    "simulate",
]
