"""Speed and angle from an inertial sensor."""

__all__: list[str] = []
