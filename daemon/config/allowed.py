"""What a key allows, in words: for errors and for the manual."""

import difflib
from collections.abc import Iterable

from msgspec import inspect as types

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def choices_of(kind: types.Type) -> list[types.Type]:
    """The plain types that `kind` stands for, without unions and descriptions."""
    if isinstance(kind, types.Metadata):
        return choices_of(kind.type)
    if isinstance(kind, types.UnionType):
        return [choice for member in kind.types for choice in choices_of(member)]
    return [kind]


def allowed(kind: types.Type) -> str:
    return " or ".join(dict.fromkeys(_describe(choice) for choice in choices_of(kind)))


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    nearest = difflib.get_close_matches(word, known, n=1)
    listed = f"choose from {', '.join(known)}"
    return f"did you mean {nearest[0]!r}? Or {listed}" if nearest else listed


def _describe(kind: types.Type) -> str:
    match kind:
        case types.IntType() | types.FloatType():
            noun = "a whole number" if isinstance(kind, types.IntType) else "a number"
            limits = ((word, getattr(kind, key)) for key, word in _BOUNDS.items())
            bounds = " and ".join(f"{word} {at:.10g}" for word, at in limits if at is not None)
            return f"{noun} ({bounds})" if bounds else noun
        case types.StrType(max_length=longest, pattern=pattern):
            text = f"text of up to {longest} characters" if longest else "text"
            return f"{text} like `{pattern}`" if pattern else text
        case types.LiteralType(values=values):
            return f"one of {', '.join(map(str, values))}"
        case types.TupleType(item_types=items):
            return f"a list of {len(items)} values"
        case types.CollectionType(min_length=shortest):
            return f"a list of at least {shortest}" if shortest else "a list"
        case types.StructType() | types.DictType():
            return "keys with values"
    simple = {types.BoolType: "true or false", types.NoneType: "null", types.CustomType: "a path"}
    return simple.get(type(kind), "anything")
