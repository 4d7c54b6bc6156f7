"""Moved to `statements`."""

from ontolive.unfolding.statements import SqlPlan

__all__ = ["SqlPlan"]
