"""Speed and angle from an inertial sensor."""

from ._integrator import IMUIntegrator

__all__ = ["IMUIntegrator"]
