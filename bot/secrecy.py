"""Secrets: where they come from, and keeping them out of whatever is written."""

import os

KEY_VARIABLES = ("UNWINDER_API_KEY", "UNWINDER_API_SECRET", "UNWINDER_API_PASSWORD")
# Hiding a shorter one would garble ordinary words, and so give it away.
SHORTEST_HIDDEN = 8

_others: set[str] = set()


def api_keys() -> list[str]:
    return [os.environ.get(name, "").strip() for name in KEY_VARIABLES]


def keep_secret(*secrets: str | None) -> None:
    _others.update(filter(None, secrets))


def redact(text: str) -> str:
    for secret in sorted([*api_keys(), *_others], key=len, reverse=True):
        if len(secret) >= SHORTEST_HIDDEN:
            text = text.replace(secret, "[hidden]")
    return text
