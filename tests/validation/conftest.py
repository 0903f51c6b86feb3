import pytest

from pricepoint.validation import smoothing


@pytest.fixture(autouse=True)
def _small_crowds(monkeypatch):
    """Keep the hundreds of fits in these tests quick."""
    monkeypatch.setattr(smoothing, "_MOST_COPIES", 8)
