"""`[exchange] proxy` and UNWINDER_PROXY, through a forwarding proxy on loopback."""

import http.client
import json
from base64 import b64encode
from urllib.parse import urlsplit

import pytest

from adapters import Unavailable
from adapters.sandbox.http_server import Server
from adapters.sandbox.messages import Reply
from bot.config.proxy import IGNORED_VARIABLES
from bot.errors import InputError
from bot.planning.plan import make_plan
from harness import kit
from harness.rig import Crash, crash

PASSWORD = "open-sesame"


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in (*IGNORED_VARIABLES, *map(str.lower, IGNORED_VARIABLES), "UNWINDER_PROXY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def proxy(rig):
    """It forwards to the rig's sandbox alone, and lists the credentials that it was shown."""

    def forward(request):
        server.shown.append(request.headers.pop("proxy-authorization", None))
        onward = http.client.HTTPConnection(urlsplit(rig.sandbox.url).netloc)
        target = f"{urlsplit(request.path).path}?{request.query}"
        onward.request(request.method, target, request.body, request.headers)
        reply = onward.getresponse()
        return Reply(reply.status, json.load(reply))

    server = Server(0, forward)
    server.shown, server.with_password = [], server.url.replace("//", f"//me:{PASSWORD}@")
    yield server
    server.stop()


def messages(config):
    return " ".join(check["message"] for check in make_plan(config, live=False)["checks"])


def test_a_run_may_change_its_proxy_and_never_writes_the_password(rig, proxy, monkeypatch, capsys):
    rig.configure(exchange={"proxy": proxy.with_password}).after(3, crash)
    with pytest.raises(Crash):
        rig.run()
    monkeypatch.setenv("UNWINDER_PROXY", proxy.url)
    rig.clock.sleep(60)
    rig.finish()
    assert len(proxy.shown) == len(rig.sandbox.requests)
    assert set(proxy.shown) == {f"Basic {b64encode(f'me:{PASSWORD}'.encode()).decode()}", None}
    written = b"".join(file.read_bytes() for file in rig.folder.iterdir() if file.is_file())
    assert PASSWORD.encode() not in written + "".join(capsys.readouterr()).encode()


@pytest.mark.parametrize("mode", ["sandbox", "paper"])
def test_plan_says_which_proxy_is_used_and_which_is_not(rig, proxy, monkeypatch, mode):
    rig.configure(exchange={"mode": mode}, paper={"prices": "exchange"})
    monkeypatch.setenv("https_proxy", proxy.with_password)
    assert "https_proxy is set but not used" in messages(rig.config)
    assert proxy.shown == []
    monkeypatch.setenv("UNWINDER_PROXY", proxy.with_password)
    said = messages(rig.config)
    assert f"through the proxy at 127.0.0.1:{proxy.port}" in said
    assert (PASSWORD in said, "not used" in said, bool(proxy.shown)) == (False, False, True)


def test_a_barred_location_is_shown_with_the_unused_variable(rig, proxy, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", proxy.url)
    rig.sandbox.block(451)
    with pytest.raises(Unavailable, match=r"HTTP 451.*HTTP_PROXY is set but not used"):
        make_plan(rig.config, live=False)


@pytest.mark.parametrize(
    "address", ["me:{}@127.0.0.1:1", "http://me:{}/x@127.0.0.1:1", "ftp://me:{}@127.0.0.1"]
)
def test_a_malformed_proxy_is_refused_without_being_echoed(rig, monkeypatch, address):
    with pytest.raises(InputError, match=r"exchange\.proxy: write") as in_the_config:
        kit.paper_config(rig.folder, exchange={"proxy": address.format(PASSWORD)})
    monkeypatch.setenv("UNWINDER_PROXY", address.format(PASSWORD))
    with pytest.raises(InputError, match="UNWINDER_PROXY: write") as in_the_environment:
        make_plan(rig.config, live=False)
    assert PASSWORD not in f"{in_the_config.value} {in_the_environment.value}"
