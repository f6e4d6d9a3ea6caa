"""Spatial filters and the geometry of covariances."""

__all__: list[str] = []
