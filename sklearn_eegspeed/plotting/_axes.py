"""What all pictures share: their axes, their text, and the fitted stage that they show."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from sklearn.exceptions import NotFittedError
from sklearn.pipeline import FeatureUnion, Pipeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def get_axes(ax: Axes | None, figsize: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """The caller's axes, or those of a new figure."""
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=figsize, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise TypeError(
            f"ax is a {type(ax).__name__}, but must be one matplotlib Axes, or None for a new "
            "figure. Of several axes pass one, such as axes[0]."
        )
    return ax


def literal(label: object, width: int = 40) -> str:
    """A user's label as text that fits, and that matplotlib will not read as a formula."""
    text = " ".join(str(label).split())
    if len(text) > width:
        text = f"{text[: width // 2]}…{text[1 - width // 2 :]}"
    return text.replace("$", r"\$")


def find_stage(estimator: Any, kind: type | tuple[type, ...], name: str) -> Any:
    """The first stage of a kind: the estimator itself, or inside a pipeline or a fitted search."""
    seen = []
    for stage in _stages(estimator):
        if isinstance(stage, kind):
            return stage
        seen.append(type(stage).__name__)
    raise ValueError(
        f"This picture needs a {name}, or a Pipeline or fitted search that holds one, but got "
        f"{', '.join(seen)}."
    )


def _stages(estimator: Any) -> Iterator[Any]:
    if isinstance(estimator, Pipeline | FeatureUnion):
        is_pipeline = isinstance(estimator, Pipeline)
        for _, step in estimator.steps if is_pipeline else estimator.transformer_list:
            yield from _stages(step)
        return
    yield estimator
    for wrapped in ("best_estimator_", "estimator_"):
        if hasattr(estimator, wrapped):
            yield from _stages(getattr(estimator, wrapped))


def fitted(stage: Any, attribute: str) -> Any:
    """A fitted attribute, or an error that says to fit first."""
    if not hasattr(stage, attribute):
        raise NotFittedError(
            f"This {type(stage).__name__} has no {attribute} to show. Call fit(X, y) first; "
            "cross-validation fits only copies."
        )
    return getattr(stage, attribute)
