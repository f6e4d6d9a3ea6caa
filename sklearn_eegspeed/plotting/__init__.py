"""Pictures. matplotlib loads at the first call."""

__all__: list[str] = []
