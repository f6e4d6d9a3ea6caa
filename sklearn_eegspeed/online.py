"""Decode a stream of samples."""

__all__: list[str] = []
