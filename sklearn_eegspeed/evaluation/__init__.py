"""Cross-validation, statistics and the leak audit, for any estimator."""

__all__: list[str] = []
