"""Unfolding of the algebra into SQL, then one optimisation to a module."""
