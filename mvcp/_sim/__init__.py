"""Simulated fleets."""

from .run import Run, at_equal_density, run_scene, simulate
from .scenes import SCENES, Scene

__all__ = ["SCENES", "Run", "Scene", "at_equal_density", "run_scene", "simulate"]
