"""Moved to `pipeline`."""

from ontolive.pipeline import Plan, Tables, Target

__all__ = ["Plan", "Tables", "Target"]
