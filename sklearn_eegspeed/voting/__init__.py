"""Classifiers that vote over the windows or the channels of a trial."""

__all__: list[str] = []
