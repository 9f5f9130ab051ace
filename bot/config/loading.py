"""From a file to a checked config, with all its mistakes reported at once."""

import codecs
import inspect
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from pydantic import SecretStr, TypeAdapter, ValidationError

from bot.config.checks import CHECKS, paper_prices_exist
from bot.config.database_url import parse_url
from bot.config.mistakes import explain
from bot.config.sections import Config
from bot.errors import InputError

LARGEST_FILE_BYTES = 20_000_000
PATH_LINE = re.compile(r'^\s*(?:(?:prices|database|files)\s*=.*|name\s*=.*\.py".*)$', re.MULTILINE)


def load_config(path: Path, *, prices_needed: bool = True) -> Config:
    return parse_config(read_toml(path), path.absolute().parent, str(path), prices_needed)


def parse_config(
    table: dict[str, Any], folder: Path, source: str = "the config", prices_needed: bool = True
) -> Config:
    from bot.config.plugins import PLUGIN_CHECKS

    try:
        config = Config.model_validate(table)
    except ValidationError as error:
        mistakes, sections = list(explain(error, Config)), _sound_sections(table)
    else:
        mistakes, sections = [], dict(config)
    checks = [*CHECKS, *PLUGIN_CHECKS, *([paper_prices_exist] if prices_needed else [])]
    sections["folder"] = folder
    for check in checks:
        needs = inspect.signature(check).parameters
        if needs.keys() <= sections.keys():
            mistakes += check(*(sections[name] for name in needs))
    if mistakes:
        count = "a mistake" if len(mistakes) == 1 else f"{len(mistakes)} mistakes"
        raise InputError("\n  ".join([f"{source} has {count}:", *mistakes]))
    config._folder = folder
    return config


def read_identity(path: Path) -> tuple[sa.URL, str]:
    """The database and the name alone: a mistake elsewhere must not stop a `cancel`."""
    table = read_toml(path)
    sections = _sound_sections({key: table[key] for key in ("name", "database") if key in table})
    for key in {"name", "database"} - sections.keys():
        raise InputError(f'{path}: {key}: missing or not text; write {key} = "..." at the top')
    database: SecretStr = sections["database"]
    return parse_url(database.get_secret_value(), path.absolute().parent), sections["name"]


def _sound_sections(table: dict[str, Any]) -> dict[str, Any]:
    sections = {}
    for key, field in Config.model_fields.items():
        if key in table:
            try:
                sections[key] = TypeAdapter(field.rebuild_annotation()).validate_python(table[key])
            except ValidationError:
                continue
        elif not field.is_required():
            sections[key] = field.default
    return sections


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"cannot read {path}: {error.strerror}; check the path, or run `unwinder init`"
        ) from None
    if len(content) > LARGEST_FILE_BYTES:
        raise InputError(f"{path} is over the limit of 20 MB for a config: is it the right file?")
    # In a path, a backslash is a Windows separator and never a TOML escape.
    text = PATH_LINE.sub(lambda line: re.sub(r"\\\\?", "/", line[0]), _decode(content, path))
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text and durations need straight quotes, as in "
            'horizon = "4h"; numbers take a point and no commas; a key is given once'
        ) from None


def _decode(content: bytes, path: Path) -> str:
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; save it as UTF-8") from None
    text = re.sub("\r\n?", "\n", text).replace("\u00a0", " ")
    # Copied from a page, it may come in a code fence.
    return re.sub(r"(?m)^```\w* *$", "", text) if text.lstrip().startswith("```") else text
