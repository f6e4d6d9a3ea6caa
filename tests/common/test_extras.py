import sys

import pytest

from sklearn_eegspeed._validation import import_extra


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[cluster\]"'):
        import_extra("distributed", "cluster")
