"""A loopback server that answers from a file written by `unwinder check --record`."""

import json
import re
from datetime import datetime
from urllib.parse import parse_qsl

from adapters.sandbox.http_server import Server, Silence
from adapters.sandbox.messages import Reply

CLIENT_ID = re.compile(r"[0-9a-f]{8}(?:-?[0-9a-f]{4}){3}-?[0-9a-f]{12}")


class Playback:
    """Each request gets the likest unused reply of its path. Client ids are new in every run."""

    def __init__(self, path, clock):
        self.unused = json.loads(path.read_text(encoding="utf-8"))["requests"]
        self.unanswered, self._ids = [], {}
        clock.move_to(datetime.fromisoformat(self.unused[0]["time"]))
        self._server = Server(0, self._answer)
        self.url, self.close = self._server.url, self._server.stop

    def _answer(self, request):
        asked = set(parse_qsl(request.query) + parse_qsl(request.body))
        route = _route(request.method, request.path)
        same = [entry for entry in self.unused if _route(entry["method"], entry["path"]) == route]
        if not same:
            self.unanswered.append(request)
            return Reply(404, "not in the recording")
        entry = max(same, key=lambda each: len(asked & _parameters(each)))
        self.unused.remove(entry)
        if "failure" in entry:
            return Silence.DROP
        recorded = CLIENT_ID.findall(json.dumps([entry["path"], entry["query"], entry["body"]]))
        sent = CLIENT_ID.findall(
            re.sub(r"signature=\w+", "", f"{request.path} {request.query} {request.body}")
        )
        self._ids |= zip(recorded, sent, strict=False)
        reply = CLIENT_ID.sub(lambda old: self._ids.get(old[0], old[0]), json.dumps(entry["reply"]))
        return Reply(entry["status"], json.loads(reply), entry["headers"])


def _route(method, path):
    return method, CLIENT_ID.sub("", path)


def _parameters(entry):
    body = entry["body"] if isinstance(entry["body"], dict) else {}
    return {(key, str(value)) for key, value in (entry["query"] | body).items()}
