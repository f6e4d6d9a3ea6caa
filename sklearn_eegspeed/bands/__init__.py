"""Split trials into frequency bands."""

__all__: list[str] = []
