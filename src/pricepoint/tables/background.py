"""What a header or a survey's question says about whether its column is a product."""

import re
from collections.abc import Collection

from pricepoint.tables.roles import has_id_word, key_of

_ROW_NUMBERS = r"row|nr|no|lfdnr|index"
_BOOKKEEPING = re.compile(
    r"(start|end|recorded|submit|survey|response|completion|lastmodified)(date|time)"
    r"|datetime|timestamp|(created|submitted|updated)(at)?|duration(in)?(seconds|minutes)?|progress"
    r"|finished|status|consent|(location)?(latitude|longitude)|ip|ipaddress|externalreference"
    rf"|distributionchannel|customdata\d*|{_ROW_NUMBERS}"
)
_BACKGROUND = re.compile(
    r"age|howold|gender|sex|income|salary|education|occupation|(household|hh)size|segment|region"
    r"|zip(code)?|post(al)?code|language|(first|last|full)?name|email(address)?|phonenumber"
    r"|(birth)?date|time|birthyear|yearofbirth|comments?|notes|remarks?|feedback|nps|satisfaction"
    r"|anythingelse|tenure|rank|score|(grand|sub|row)?total|sum|average|mean"
    r"|alter|geschlecht|einkommen|plz|datum|kommentar|summe|âge|sexe|revenu|codepostal"
    r"|commentaires?|edad|sexo|ingresos|fecha|comentarios?|età|sesso|reddito|leeftijd|geslacht"
)
_FILLER = re.compile(
    r"\b(what|is|are|you|your|any|in|respondent|customer|consumer|recipient|household|hh|user"
    r"|annual|yearly|monthly|gross|net|overall|years|yrs|jahre|group|band|bracket)\b"
)
_COUNTS = {"count", "n", "size", "frequency", "freq", "people", "share", "segmentsize"}
_EITHER = {"year", "city", "state", "country", "wave", "block", "note", "children", "group"}
_SUSPECT = re.compile(r"\b(age|income|salary|satisfaction|rating|score|likely|how many|years as)\b")
_RANK_OR_DATE = re.compile(r"^rank(ing)? \D|^date of |. (rank(ing)?|date)$")
_QUESTION = re.compile(r"(\w+ )?(how|what|which|when|where|why|who|do|are|have|is)\b")
_PAYING = re.compile(
    r"\b(pay|spend|price|worth|wtp|budget|bid|valuation|amount|maximum|how much|(what|how) about"
    r"|(be)?zahlen|payer|pagaría|betalen)\b"
)


def words_of(text: str) -> str:
    """Write ``maxWtp_Basic?`` as ``max wtp basic``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:500])
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def numbers_rows(header: str) -> bool:
    """Whether a header is that of the rows' own numbers."""
    return header == "#" or bool(re.fullmatch(_ROW_NUMBERS, key_of(header)))


def is_bookkeeping(header: str) -> bool:
    """Whether survey tools add a column with this header by themselves."""
    key = key_of(header)
    numbered = header == "#" or (has_id_word(header) and key.endswith("id"))
    return numbered or bool(_BOOKKEEPING.fullmatch(key))


def is_background(text: str) -> bool:
    """Whether a header or a question is about something other than a product, such as age."""
    words = words_of(text)
    keys = (key_of(text), key_of(_FILLER.sub("", words)))
    return any(map(_BACKGROUND.fullmatch, keys)) or bool(_RANK_OR_DATE.search(words))


def may_be_background(text: str) -> bool:
    """Whether a header is as likely to be a survey's question as a product, such as City."""
    if key_of(text) in _EITHER or may_count_people(text):
        return True
    return bool(_SUSPECT.search(words_of(text))) and not asks_price(text)


def may_count_people(header: str) -> bool:
    """Whether a column may say how many people each row stands for."""
    return key_of(header) in _COUNTS


def asks_price(text: str) -> bool:
    """Whether a header or a question speaks of paying."""
    return bool(_PAYING.search(words_of(text)))


def asks_otherwise(text: str) -> bool:
    """Whether this is a question, and not about paying."""
    return "?" in text and bool(_QUESTION.match(words_of(text))) and not asks_price(text)


def product_asked_about(text: str, products: Collection[str]) -> str | None:
    """Return the one product that ``wtp_basic`` or ``What would you pay for Basic?`` is about."""
    if not asks_price(text):
        return None
    whole = text.casefold().replace("_", " ")
    spelled = {name: name.casefold().replace("_", " ") for name in products}
    named = [
        name
        for name, own in spelled.items()
        if own in whole and re.search(rf"(?<!\w){re.escape(own)}(?![\w+])", whole)
    ]
    longest = max(named, key=len, default=None)
    if longest is None or any(spelled[name] not in spelled[longest] for name in named):
        return None
    return longest if asks_price(whole.replace(spelled[longest], " ", 1)) else None
