"""Select features and channels."""

__all__: list[str] = []
