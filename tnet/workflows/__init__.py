"""Whole jobs built on the engine: completing, choosing, comparing and searching."""
