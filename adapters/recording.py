"""A connection's requests and replies, fit to attach to a bug report."""

import json
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any
from urllib.parse import parse_qsl, quote, quote_plus, urlsplit

from adapters.clock import Clock

HIDDEN = "hidden"
#: The names of fields and headers that hold a credential, or say whose account it is.
PRIVATE = re.compile(
    r"^(ips?|iban|label|notes?|remark|otp|email)$|^ip(allow|white)list$|^clientip$|(?<!liq)uids?$"
    r"|(user|account|member|inviter|affiliate|portfolio|wallet|sub|nick)(id|name|alias)$"
    r"|key(id|name)?$|sign(ature)?$|secret|passphrase|password|authorization|cookie"
)
#: An object with one of these describes a key or an account, so its `id` and `name` are private.
OF_AN_ACCOUNT = {"apiKey", "uuid", "balance"}
IP_ADDRESS = re.compile(
    r"(?<![\d.])\d{1,3}(\.\d{1,3}){3}(?!\.?\d)|\b[0-9a-f]{1,4}(:[0-9a-f]{0,4}){3,7}", re.IGNORECASE
)
KEPT_HEADERS = re.compile(r"retry-after|x-mbx-(used-weight|order-count).*|.*limit.*", re.IGNORECASE)
# Hiding a shorter one wherever it turns up would garble prices and ordinary words.
SHORTEST_SECRET, SHORTEST_ID = 4, 6


class Recording:
    """Any thread may add to it. Request headers are never kept."""

    def __init__(self) -> None:
        self._entries: list[dict[str, Any]] = []
        self._secrets: set[str] = set()

    def keep_out(self, secrets: Iterable[str | None]) -> None:
        for secret in secrets:
            if secret and len(secret) >= SHORTEST_SECRET:
                self._secrets |= {secret, quote(secret, safe=""), quote_plus(secret)}

    def tap(self, session: Any, clock: Clock) -> None:
        """Records all that a session of the `requests` library sends from now on."""
        send = session.send

        def send_and_record(request: Any, **settings: Any) -> Any:
            time = clock.now()
            try:
                response = send(request, **settings)
            except Exception as error:
                self._add(time, request, error)
                raise
            self._add(time, request, response)
            return response

        session.send = send_and_record

    def _add(self, time: datetime, request: Any, outcome: Any) -> None:
        url, body = urlsplit(request.url), _text(request.body)
        self._mask(dict(request.headers), upper_case_too=True)
        entry = {
            "time": time.isoformat(),
            "method": request.method,
            "host": url.hostname,
            "path": url.path,
            "query": self._mask(dict(parse_qsl(url.query))),
            "body": self._mask(_parsed(body, dict(parse_qsl(body)))),
        }
        self._entries.append(entry | self._describe(outcome))

    def entries(self) -> list[dict[str, Any]]:
        """What one reply showed to be private is hidden in all the others too."""
        longest_first = sorted(self._secrets, key=len, reverse=True)
        patterns = [
            rf"(?<![\d.]){s}(?!\d)" if s.isdecimal() else re.escape(s) for s in longest_first
        ]
        secret = re.compile("|".join([*patterns, IP_ADDRESS.pattern]), re.IGNORECASE)
        return [_scrubbed(entry, secret) for entry in self._entries]

    def _describe(self, outcome: Any) -> dict[str, Any]:
        if isinstance(outcome, Exception):  # its text can hold a signed URL, or the proxy's
            return {"failure": type(outcome).__name__}
        text = _text(outcome.content)
        return {
            "status": outcome.status_code,
            "headers": {k: v for k, v in outcome.headers.items() if KEPT_HEADERS.fullmatch(k)},
            "reply": self._mask(_parsed(text, text)),
        }

    def _mask(self, value: Any, upper_case_too: bool = False) -> Any:
        if isinstance(value, list):
            return [self._mask(each) for each in value]
        if not isinstance(value, dict):
            return value
        return {
            key: self._hide(each) if _is_private(key, value, upper_case_too) else self._mask(each)
            for key, each in value.items()
        }

    def _hide(self, value: Any) -> Any:
        """It keeps its type, so that the reply can still be read."""
        if isinstance(value, list):
            return [self._hide(each) for each in value]
        if isinstance(value, dict):
            return {key: self._hide(each) for key, each in value.items()}
        if not value or isinstance(value, bool):
            return value
        if len(text := str(value)) >= SHORTEST_ID and re.search(r"\d", text):
            self.keep_out([text])
        return HIDDEN if isinstance(value, str) else 0


def _is_private(key: str, owner: Mapping[str, Any], upper_case_too: bool) -> bool:
    if key in ("id", "name"):
        return not OF_AN_ACCOUNT.isdisjoint(owner)
    is_a_coin = key.isupper() and not upper_case_too  # there are coins named IP, KEY and SIGN
    return not is_a_coin and bool(PRIVATE.search(re.sub("[-_]", "", key.lower())))


def _text(content: str | bytes | None) -> str:
    return content.decode(errors="replace") if isinstance(content, bytes) else content or ""


def _parsed(text: str, otherwise: Any) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return otherwise


def _scrubbed(value: Any, secret: re.Pattern[str]) -> Any:
    if isinstance(value, dict):
        return {secret.sub(HIDDEN, key): _scrubbed(each, secret) for key, each in value.items()}
    if isinstance(value, list):
        return [_scrubbed(each, secret) for each in value]
    if isinstance(value, str):
        return secret.sub(HIDDEN, value)
    return 0 if isinstance(value, int) and secret.fullmatch(str(value)) else value
