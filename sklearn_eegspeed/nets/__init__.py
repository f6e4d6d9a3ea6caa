"""Neural networks. torch loads at the first fit."""

__all__: list[str] = []
