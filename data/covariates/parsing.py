"""A formula's text as terms. formulaic parses it, and never evaluates any of it."""

import keyword
import re
from functools import lru_cache
from math import prod
from typing import Any

from lifezoo.common.errors import LifezooError
from lifezoo.common.printing import plain
from lifezoo.common.wording import option, quoted
from lifezoo.data.covariates.factors import Factor
from lifezoo.data.limits import MOST_COEFFICIENTS

type Term = tuple[Factor, ...]
"""A product of factors."""

_LONGEST = 5000
_MOST_PRODUCTS = 100 * MOST_COEFFICIENTS
"""Of the products that expanding a formula makes, many are the same term."""

_TOKEN = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|%in%|[\w.]+|\^""")
_MARK = "\0"
"""formulaic drops the backticks from a keyword such as `yield`, unless this is in its name."""


def parse(text: object) -> list[Term]:
    """The terms, with each interaction after those that it contains."""
    if not isinstance(text, str):
        raise LifezooError(f"A formula is text, such as 'supplier + log(volts)', not {text!r}.")
    if len(text) > _LONGEST:
        raise LifezooError(f"A formula may have up to {_LONGEST:,} characters.")
    try:
        return list(_parsed(text.strip().removeprefix("~")))
    except (RecursionError, MemoryError):
        raise LifezooError("The formula is nested too deeply.") from None


@lru_cache(maxsize=64)
def _parsed(text: str) -> tuple[Term, ...]:
    from formulaic.errors import FormulaicError  # slow to import
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(feature_flags=DefaultFormulaParser.FeatureFlags.NONE)
    respelt = _TOKEN.sub(_respelt, text)
    try:
        if _products(parser.get_ast(respelt)) > _MOST_PRODUCTS:
            raise _too_many()
        terms = [term.factors for term in parser.get_terms(respelt).root]
    except (FormulaicError, SyntaxError, StopIteration) as error:
        raise LifezooError(
            f"Cannot read the formula {quoted(text)}. {_cause(text, error)}"
        ) from None
    found = [[part.expr for part in term] for term in terms]
    kinds = {part.expr: part.eval_method.name for term in terms for part in term}
    if not text.strip() or ["1"] not in found:
        raise LifezooError(
            f"The formula {quoted(text)} must name covariates, and keep the intercept, for which "
            "the family's own parameters stand."
        )
    found.remove(["1"])
    if len(found) > MOST_COEFFICIENTS:
        raise _too_many()
    for number in (part for term in found for part in term if kinds[part] == "LITERAL"):
        raise LifezooError(f"In the formula, {quoted(number)} is a number, and not a term.")
    factors = {
        part: Factor(part.replace(_MARK, ""), kinds[part] == "LOOKUP")
        for term in found
        for part in term
    }
    return tuple(tuple(factors[part] for part in term) for term in sorted(found, key=len))


def _respelt(token: re.Match[str]) -> str:
    """A token as Python's parser needs it: ^ is R's power, and a keyword is a column's name."""
    name = token[0].strip("`")
    if keyword.iskeyword(name) and token[0] not in ("True", "False"):
        return f"`{name}{_MARK}`"
    return "**" if token[0] == "^" else token[0]


def _products(node: Any) -> float:
    """At most how many terms a part of a formula expands to, which may be vast."""
    if not hasattr(node, "operator"):
        return 1
    symbol, sizes = node.operator.symbol, [_products(each) for each in node.args]
    if symbol == "**":
        if not (power := str(node.args[1])).isdecimal():
            raise LifezooError(
                "In a formula, the power of some terms is a whole number, as in (a + b + c)**2. "
                "Put arithmetic inside I(), as in I(x**0.5)."
            )
        return min(max(sizes[0], 2.0) ** min(float(power), 20), 1e9)
    grown = sum(sizes) if symbol in ("+", "-") else prod(size + 1 for size in sizes) - 1
    return min(prod(sizes) if symbol == ":" else grown, 1e9)


def _cause(text: str, error: Exception) -> str:
    if "~" in text:
        return "Leave out the times and the ~: the data say which they are."
    if "|" in text:
        return f"For a normal effect in each group, use {option('random')} in place of |."
    if "`.`" in str(error):
        return "Name each column in place of the dot."
    said = str(error).partition("\n")[0].rstrip(".").replace(_MARK, "")
    if isinstance(error, SyntaxError):
        said = "It runs no Python, and takes only columns and a few functions of them"
    return (
        f"{plain(said)}. Put a name that has spaces or signs between backticks, as in `Test load`."
    )


def _too_many() -> LifezooError:
    return LifezooError(
        f"The formula has more than {MOST_COEFFICIENTS} terms, which is the limit. Write the "
        "interactions that matter one by one, as in a + b + c + a:b."
    )
