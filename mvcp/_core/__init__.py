"""Cython bindings to csrc/."""
