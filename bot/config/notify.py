"""Where alerts go: the config's addresses and the environment's."""

import os
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from bot.config.loading import read_toml
from bot.config.sections import NotifySection
from bot.errors import InputError

URLS_VARIABLE = "UNWINDER_NOTIFY_URLS"


def alert_urls(notify: NotifySection) -> tuple[list[str], list[str]]:
    """Those that Apprise can use, and what is wrong with the environment's others."""
    urls, problems = [url.get_secret_value() for url in notify.urls], []
    for number, url in enumerate(os.environ.get(URLS_VARIABLE, "").split(), 1):
        import apprise

        if apprise.Apprise().add(url):
            urls.append(url)
        else:
            problems.append(
                f"{URLS_VARIABLE}: entry {number} is not an Apprise URL, so no alert can go "
                "there; one looks like ntfy://topic"
            )
    return list(dict.fromkeys(urls)), problems


def salvage_notify(path: Path) -> tuple[str, NotifySection]:
    """The run's name and its alert URLs, from a config that has mistakes."""
    name, notify = path.stem, NotifySection()
    with suppress(InputError, ValidationError, AttributeError):
        table = read_toml(path)
        name = str(table.get("name", name))
        notify = NotifySection(urls=table.get("notify", {}).get("urls", []))
    return name, notify
