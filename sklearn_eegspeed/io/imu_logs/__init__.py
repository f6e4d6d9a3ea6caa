"""Read the logs of an inertial sensor."""

__all__: list[str] = []
