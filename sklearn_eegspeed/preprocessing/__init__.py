"""Clean trials: filters, references, channels and artefacts."""

__all__: list[str] = []
