"""Finding strategies and adapters, the built-in ones like any other."""

import difflib
import hashlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from adapters import Exchange
from bot.config.mistakes import explain
from bot.config.sections import ExchangeSection, StrategySection, resolve_path
from bot.errors import InputError
from strategies import Policy

STRATEGIES, ADAPTERS = "unwinder.strategies", "unwinder.adapters"


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """By name. Another package cannot take the name of a built-in one."""
    points = sorted(entry_points(group=group), key=lambda point: package_of(point) == "unwinder")
    return {point.name.lower(): point for point in points}


def package_of(point: EntryPoint) -> str:
    return point.dist.name if point.dist else ""


def load(point: EntryPoint, base: Any) -> Any:
    try:
        found = point.load()
    except Exception as error:
        raise InputError(
            f"the plugin {point.name} failed to load ({error!r}); mend or reinstall "
            f"{package_of(point)}"
        ) from None
    if not _implements(found, base):
        raise InputError(f"the plugin {point.name} must be a complete {base.__name__} subclass")
    return found


def catalogue() -> dict[str, list[dict[str, Any]]]:
    groups = {"strategies": (STRATEGIES, Policy), "adapters": (ADAPTERS, Exchange)}
    return {
        kind: [_entry(name, point, base) for name, point in sorted(installed(group).items())]
        for kind, (group, base) in groups.items()
    }


def _entry(name: str, point: EntryPoint, base: type) -> dict[str, Any]:
    try:
        plugin = load(point, base)
        description, options = plugin.description, list(plugin.Options.model_fields)
    except InputError as error:
        description, options = f"Broken: {error}", []
    package = package_of(point)
    return {"name": name, "package": package, "description": description, "options": options}


def policy_named(name: str, folder: Path) -> type[Policy]:
    if name.endswith(".py"):
        return _policy_in_file(resolve_path(folder, name))
    points = installed(STRATEGIES)
    if point := points.get(name.strip().lower()):
        policy: type[Policy] = load(point, Policy)
        return policy
    nearest = difflib.get_close_matches(name.lower(), points, n=1)
    hint = f"did you mean {nearest[0]}? " if nearest else ""
    raise InputError(f"no strategy is named {name!r}; {hint}Use {', '.join(points)} or a .py file")


def adapter_named(exchange_id: str) -> type[Exchange]:
    """A plugin of that name, or else ccxt, which knows the exchanges by theirs."""
    points = installed(ADAPTERS)
    adapter: type[Exchange] = load(points.get(exchange_id) or points["ccxt"], Exchange)
    return adapter


@cache
def _policy_in_file(path: Path) -> type[Policy]:
    name = "unwinder_strategy_" + hashlib.sha256(str(path).encode()).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    if not (path.is_file() and spec and spec.loader):
        raise InputError(f"there is no file {path}; a relative path starts at the config's folder")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} failed to load ({error!r}); mend it") from None
    own = {kind for kind in vars(module).values() if _implements(kind, Policy)}
    policies: list[type[Policy]] = [kind for kind in own if kind.__module__ == name]
    if len(policies) != 1:
        raise InputError(
            f"{path} must define one subclass of strategies.Policy with a trade method"
        )
    return policies[0]


def _implements(found: Any, base: type) -> bool:
    return isinstance(found, type) and issubclass(found, base) and not inspect.isabstract(found)


def _strategy_loads(strategy: StrategySection, folder: Path) -> Iterator[str]:
    try:
        options = policy_named(strategy.name, folder).Options
    except InputError as error:
        yield f"strategy.name: {error}"
    else:
        yield from _option_mistakes(options, strategy.options, "strategy.options")


def _adapter_loads(exchange: ExchangeSection) -> Iterator[str]:
    try:
        options = exchange.id and adapter_named(exchange.id).Options
    except InputError as error:
        yield f"exchange.id: {error}"
    else:
        if options:
            yield from _option_mistakes(options, exchange.options, "exchange.options")


def _option_mistakes(model: type[BaseModel], given: dict[str, Any], key: str) -> Iterator[str]:
    try:
        model.model_validate(given)
    except ValidationError as error:
        yield from explain(error, model, key)


PLUGIN_CHECKS: list[Callable[..., Iterator[str]]] = [_strategy_loads, _adapter_loads]
