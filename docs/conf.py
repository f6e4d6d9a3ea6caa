"""Sphinx settings."""

from sklearn_eegspeed import __version__

project = "sklearn_eegspeed"
author = copyright = "the sklearn_eegspeed developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "BaseEstimator,tuple"}
napoleon_use_ivar = True
strip_signature_backslash = True  # or the fitted attributes lose their trailing underscore
html_theme_options = {"page_width": "1150px", "sidebar_width": "270px"}


def _skip_what_scikit_learn_documents(app, what, name, member, skip, options):
    inherited = str(getattr(member, "__module__", "")).startswith("sklearn.")
    return True if inherited or name.endswith("_request") else None


def setup(app):
    """Leave scikit-learn's own methods out of the reference."""
    app.connect("autodoc-skip-member", _skip_what_scikit_learn_documents)
