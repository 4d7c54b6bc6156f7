"""Unfolding: from a rewritten query and a mapping to a plan that is right, however slow, and from a plan to SQL."""
