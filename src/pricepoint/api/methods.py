"""The names that ``--method`` takes. Light to import, because ``--help`` lists them."""

METHOD_NAMES = (
    "auto",
    "search",
    "exact",
    "single-price",
    "single-product",
    "partition",
    "local-search",
    "lp-rounding",
    "matching",
    "ladder-dp",
    "ladder-cut",
    "ladder-ptas",
    "ladder-stock",
    "walrasian",
)
