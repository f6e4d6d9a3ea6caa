"""Public data sets and the simulator."""

__all__: list[str] = []
