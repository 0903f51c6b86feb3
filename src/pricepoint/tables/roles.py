"""What a header says about its column."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple


class Kind(NamedTuple):
    """One of the three tables: its name, the roles that mark its header, and all its roles."""

    name: str
    marks: tuple[str, ...]
    roles: tuple[str, ...]


BUDGETS = Kind(
    "budgets", ("product", "budget"), ("product", "budget", "rank", "score", "weight", "consumer")
)
PRICES = Kind("prices", ("product", "price"), ("product", "price"))
PRODUCTS = Kind(
    "products",
    ("product",),
    (
        *("product", "cost", "stock", "price", "fixed", "required", "competitor"),
        *("min_price", "max_price", "prices", "rung", "ladder", "seller"),
    ),
)
ROLES = tuple(dict.fromkeys(BUDGETS.roles + PRODUCTS.roles))

EXACT, SYNONYM, NUMBERED, NAMED, LOOSE = range(1, 6)
"""How well a header fits a role, best first: product, item, item_id, item_name, plan."""

_SYNONYMS = {
    "consumer": "respondent customer subject participant buyer bidder client shopper panelist "
    "consumers respondents customers",
    "product": "item sku article upc ean gtin asin products items",
    "budget": "wtp bid valuation willingnesstopay reservationprice maxwtp budgets bids",
    "rank": "ranking ranks preferencerank",
    "score": "scores preferencescore",
    "weight": "weights wt wgt sampleweight samplingweight surveyweight",
    "cost": "costs unitcost cogs marginalcost variablecost costperunit",
    "stock": "inventory capacity supply",
    "price": "currentprice todaysprice pricetoday listprice unitprice",
    "fixed": "isfixed",
    "required": "isrequired",
    "competitor": "iscompetitor",
    "min_price": "minimumprice pricemin pricefloor",
    "max_price": "maximumprice pricemax priceceiling",
    "prices": "allowedprices pricelist pricepoints",
}
_LOOSE = {
    "consumer": "user person household account member resp response case record id uid pid",
    "product": "plan option alternative model variant tier brand good offer package",
    "budget": "value",
}
_UNIT = re.compile(
    r"(?<=\S)[\s_,]*[(\[]?(?:in )?(?:[$€£¥₹]|(?<![a-z])(?:usd|eur|gbp|chf|jpy|cad|aud|inr|cny|brl"
    r"|sek|nok|dkk|pln|euros?|dollars?))[)\]]?$"
)
_NOT_A_PRODUCT = re.compile(
    r"(respondent|customer|consumer|your|recipient|household|location|user)?"
    r"(age|agegroup|gender|sex|income|education|occupation|size(?<=householdsize)|hhsize|segment"
    r"|region|zip|zipcode|postcode|postalcode|latitude|longitude|language"
    r"|(first|last|full)?name|email|emailaddress|phonenumber|ip|ipaddress"
    r"|(start|end|recorded|submit|survey|response|birth)?(date|time)|birthyear|datetime|timestamp"
    r"|yearofbirth|(created|submitted|updated)at|duration(in)?(seconds|minutes)?|progress"
    r"|finished|status|comments?|notes|row|nr|no|remarks?|feedback|consent|nps|index"
    r"|externalreference|distributionchannel|rank|score|(grand|sub|row)?total|sum|average|mean)"
)
_EITHER = {"year", "city", "state", "country", "wave", "block", "note", "rating", "children"}


@lru_cache(maxsize=4096)
def key_of(header: str) -> str:
    """Reduce a header to its letters and digits, less a currency: ``Min. price (€)``, minprice."""
    return re.sub(r"[\W_]+", "", _UNIT.sub("", header.strip().casefold()[:200]))


def has_id_word(header: str) -> bool:
    """Whether "id" is a word of the header, as in resp_id and RespID but not Hybrid."""
    return bool(re.search(r"(?i:(?<![a-z])id(?![a-z]))|[a-z]I[Dd](?![a-z])|^ID[A-Z][a-z]", header))


def names_ids(header: str) -> bool:
    """Whether a first column with this header holds the consumers' ids."""
    return bool(fit(header, "consumer")) or has_id_word(header)


def may_be_background(header: str) -> bool:
    """Whether a header is as likely to be a survey's question as a product, such as City."""
    return key_of(header) in _EITHER


def is_background(header: str) -> bool:
    """Whether surveys use this header for something other than a product, such as age."""
    numbered = has_id_word(header) and key_of(header).endswith("id")
    return numbered or header == "#" or bool(_NOT_A_PRODUCT.fullmatch(key_of(header)))


@lru_cache(maxsize=4096)
def fit(header: str, role: str) -> int | None:
    """Return how well a header fits a role, from `EXACT` to `LOOSE`, or None if not at all."""
    key, own = key_of(header), key_of(role)
    synonyms, loose = [own, *_SYNONYMS.get(role, "").split()], _LOOSE.get(role, "").split()
    if key in synonyms:
        return EXACT if key == own else SYNONYM
    if role not in ("consumer", "product"):
        return LOOSE if key in loose else None
    stem = re.sub(r"(id|no|nr|number|code|name)$|^id", "", key, count=1)
    if stem in synonyms:
        return NAMED if key.endswith("name") else NUMBERED
    return LOOSE if key in loose or stem in loose else None


def roles_among(headers: Iterable[str], kind: Kind, named: Mapping[str, str]) -> set[str]:
    """Return the roles that a row's cells would plainly fill, were it the header."""
    headers = list(headers)
    keys = {key_of(header) for header in headers}
    found = {role for role in kind.roles if role in named and key_of(named[role]) in keys}
    for role in kind.roles:
        if any((fit(header, role) or LOOSE) < LOOSE for header in headers):
            found.add(role)
    return found
