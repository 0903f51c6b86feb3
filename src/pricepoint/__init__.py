"""Price a product line from what individual customers would pay."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pricepoint.model.errors import InputError, Interrupted, PricingWarning

if TYPE_CHECKING:
    from pricepoint.model.market import Market

# Names load on first use, so that importing the package costs next to nothing.
_HOMES = {
    "Market": "model.market",
}

__all__ = [
    "InputError",
    "Interrupted",
    "Market",
    "PricingWarning",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
