"""Features that are computed channel by channel."""

__all__: list[str] = []
