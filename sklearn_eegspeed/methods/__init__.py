"""Functions that assemble the stages into pipelines."""

__all__: list[str] = []
