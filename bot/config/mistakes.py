"""Pydantic's findings, reworded to name the key and the mend. No secret is ever echoed."""

import difflib
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

SECRET_KEYS = ("key", "apikey", "api_key", "secret", "api_secret", "password", "api_password")
UNECHOED = {"database", "notify", "options", "proxy"}
EXAMPLES = {
    "name": 'name = "march-exit"',
    "exchange": '[exchange] with mode = "paper"',
    "mode": 'mode = "paper", "sandbox" or "live"',
    "schedule": '[schedule] with horizon = "4h"',
    "sell": 'sell = "all", or a share such as "50%"',
    "into": 'into = "USDT", or whichever currency you want to end with',
    "symbol": 'symbol = "BTC/USDT"',
}
SHAPES = {
    "list_type": "be a list in [ ], or tables headed with [[ ]]",
    "model_type": "be a table, headed with [ ]",
    "dict_type": "be a table, headed with [ ]",
}


def explain(error: ValidationError, model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    wishes: dict[str, list[str]] = {}
    given: dict[str, str] = {}
    for finding in error.errors():
        path, owner = _walk(model, finding["loc"])
        key = prefix + "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path)
        key, value = key.lstrip("."), finding["input"]
        if finding["type"] == "extra_forbidden":
            yield f"{key}: unknown key; {_suggest(str(path[-1]), owner, model)}"
        elif finding["type"] == "missing":
            yield f"{key}: missing; add {EXAMPLES.get(str(path[-1]), 'it')}"
        elif finding["type"] == "value_error":
            yield f"{key}: {finding['msg'].removeprefix('Value error, ')}"
        else:
            wish = SHAPES.get(finding["type"]) or finding["msg"].partition(" should ")[2]
            wishes.setdefault(key, []).append(wish.partition(", unable")[0] or finding["msg"])
            if not (isinstance(value, list | dict) or UNECHOED & set(key.split("."))):
                given[key] = f", not {value!r}" if isinstance(value, str) else f", not {value}"
    for key, options in wishes.items():
        yield f"{key}: it must {' or '.join(options)}{given.get(key, '')}"


def _walk(
    model: type[BaseModel], location: tuple[int | str, ...]
) -> tuple[list[int | str], type[BaseModel]]:
    """The path as the user wrote it, without pydantic's labels, and the table that ends it."""
    path: list[int | str] = []
    inside: type[BaseModel] | None = model
    owner, free_key = model, False
    for part in location:
        if isinstance(part, int) or free_key:
            free_key = False
        elif inside is None or part == "[key]":
            continue
        else:
            owner, field = inside, inside.model_fields.get(part)
            inside = table_in(field.annotation) if field else None
            free_key = field is not None and get_origin(field.annotation) is dict
        path.append(part)
    return path, owner


def table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(table_in, get_args(annotation))), None)


def _suggest(key: str, owner: type[BaseModel], root: type[BaseModel]) -> str:
    if key.lower() in SECRET_KEYS:
        return "keys come only from UNWINDER_API_KEY, UNWINDER_API_SECRET and UNWINDER_API_PASSWORD"
    for name, field in root.model_fields.items():
        if (table := table_in(field.annotation)) and key in table.model_fields:
            return f"it belongs under [{name}]"
    if owner is not root and key in root.model_fields:
        return "it belongs at the top of the file, above every table"
    if nearest := difflib.get_close_matches(key.lower(), owner.model_fields, n=1):
        return f"did you mean {nearest[0]}?"
    return f"the keys here are: {', '.join(owner.model_fields) or 'none'}"
