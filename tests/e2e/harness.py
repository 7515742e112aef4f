"""Drive a real demo process from outside, as a user or another program would.

Everything here blocks, so it mixes with Playwright's sync API.
"""

import atexit
import itertools
import json
import os
import re
import signal
import socket
import subprocess
import time
import urllib.error
import urllib.parse
import urllib.request
from collections import deque
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from websockets.sync.client import connect

ROOT = Path(__file__).parents[2]
LAUNCHER = Path("custom_components/powerhouse/cli/launcher.py")
NEWEST = (ROOT / "scripts/demo",)
FLOOR = (
    *("env", f"PYTHONPATH={ROOT}"),
    *(ROOT / ".powerhouse/env/floor/bin/python", "-P", ROOT / LAUNCHER, "demo"),
)

READY = re.compile(r"^Ready: (\S+) \(user: (\S+), password: (\S+)\)", re.MULTILINE)
RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d \S+ [A-Z]+ |\S+:\d+: \w+Warning: )", re.MULTILINE)
COLOUR = re.compile(r"\x1b\[[0-9;]*m")
# The command's own frames are at the bottom of every stack.
OUR_CODE = re.compile(
    r"custom_components[./]powerhouse(?!/cli/)|(integration '|for |for the )powerhouse"
)
COMPLAINT = re.compile(
    r"^\S+ \S+ (ERROR|CRITICAL) |deprecat|Detected |never awaited|Unable to parse", re.IGNORECASE
)

# A proxy in the environment must not be asked for loopback.
_http = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class ApiError(Exception):
    """Home Assistant refused a request; `detail` is its answer."""

    def __init__(self, detail):
        super().__init__(detail)
        self.detail = detail


def free_port():
    """Return a port that stays free until it is used, though other tests run beside this one.

    The system hands out none in this range. A UDP socket of the same number reserves it.
    """
    for port in range(20000, 30000):
        with suppress(OSError), ExitStack() as stack:
            stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
            atexit.register(stack.pop_all().close)
            return port
    raise OSError("no port from 20000 to 29999 is free")


def wait_until(probe, what, timeout=60):
    """Return the first true value of `probe()`. `what` is a text, or a function giving one."""
    deadline = time.monotonic() + timeout
    while not (value := probe()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what() if callable(what) else what}")
        time.sleep(0.1)
    return value


class WebSocket:
    """A signed-in connection to Home Assistant's websocket API."""

    def __init__(self, connection, token):
        self._socket = connection
        self._ids = itertools.count(1)
        self._events = {}
        self._receive()
        self._socket.send(json.dumps({"type": "auth", "access_token": token}))
        if (answer := self._receive())["type"] != "auth_ok":
            raise ApiError(answer)

    def call(self, command, /, **fields):
        """Send a command and return its result."""
        return self._request(next(self._ids), command, fields)

    def subscribe(self, command, /, **fields):
        """Send a subscribing command and return the id to pass to `next_event`."""
        subscription = next(self._ids)
        self._events[subscription] = deque()
        self._request(subscription, command, fields)
        return subscription

    def next_event(self, subscription, timeout=60):
        deadline = time.monotonic() + timeout
        while not self._events[subscription]:
            self._receive(deadline - time.monotonic())
        return self._events[subscription].popleft()

    def _request(self, number, command, fields):
        self._socket.send(json.dumps({**fields, "id": number, "type": command}))
        while (answer := self._receive())["type"] != "result" or answer["id"] != number:
            pass
        if not answer["success"]:
            raise ApiError(answer["error"])
        return answer["result"]

    def _receive(self, timeout=120):
        message = json.loads(self._socket.recv(timeout))
        if message["type"] == "event":
            self._events[message["id"]].append(message["event"])
        return message


class Demo:
    """The demo on a free port, with its configuration and its output under `folder`."""

    def __init__(self, folder, *, yaml="", command=NEWEST):
        self.config = folder / "config"
        self.command = command
        self.port = free_port()
        self.process = None
        self._output = folder / "output.log"
        self._starts_at = 0
        (self.config / ".powerhouse-demo").mkdir(parents=True, exist_ok=True)
        if yaml:
            (self.config / "packages").mkdir(exist_ok=True)
            (self.config / "packages/test.yaml").write_text(yaml)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def start(self):
        """Start, or start again on the same folder; wait for `Ready:`; sign in."""
        with self._output.open("ab") as output:
            self._starts_at = output.tell()
            self.process = subprocess.Popen(
                [*self.command, "--port", str(self.port), "--config", self.config],
                cwd=self.config.parent,
                env=os.environ | {"PYTHONWARNINGS": "default::DeprecationWarning"},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            self.wait_ready()
        except BaseException:
            self.process.kill()
            self.process.wait()
            raise
        return self

    def wait_ready(self):
        """Wait for a `Ready:` line that has not been seen yet, and sign in as it says."""
        ready = wait_until(self._ready_line, lambda: f"Ready, after:\n{self.log()}", timeout=600)
        self._starts_at = self._output.stat().st_size
        url, self.username, self.password = ready.groups()
        assert url == self.url
        self.tokens = self.sign_in(self.username, self.password)

    def stop(self, how=signal.SIGTERM):
        """Ask the demo to stop and return its exit status."""
        self.process.send_signal(how)
        try:
            return self.process.wait(120)
        finally:
            self.process.kill()

    def kill(self):
        """Cut the power, once the registries that Home Assistant saves lazily are on disk."""
        wanted = {"core.entity_registry": self.entities(), "core.device_registry": self.devices()}
        wait_until(
            lambda: all(self._stored(key, rows) for key, rows in wanted.items()),
            "Home Assistant to save its registries",
            timeout=240,
        )
        self.process.kill()
        self.process.wait()

    def log(self):
        """Return all that the demo has printed, Home Assistant's log included, over all starts."""
        return COLOUR.sub("", self._output.read_text(errors="replace"))

    def complaints(self):
        """Return the errors, deprecations and blocking calls that the log lays at our door."""
        records = RECORD_START.split(self.log())
        return [text for text in records if OUR_CODE.search(text) and COMPLAINT.search(text)]

    def sign_in(self, username, password):
        """Go through the login form and return the tokens."""
        client = {"client_id": f"{self.url}/"}
        start = {**client, "handler": ["homeassistant", None], "redirect_uri": f"{self.url}/"}
        flow = self._request("/auth/login_flow", json.dumps(start))
        answers = {**client, "username": username, "password": password}
        login = self._request(f"/auth/login_flow/{flow['flow_id']}", json.dumps(answers))
        if "result" not in login:
            raise ApiError(login["errors"])
        grant = {**client, "grant_type": "authorization_code", "code": login["result"]}
        return self._request("/auth/token", urllib.parse.urlencode(grant))

    def sign_in_browser(self, context):
        """Let a Playwright context or page open Home Assistant without the login form."""
        tokens = self.tokens | {
            "hassUrl": self.url,
            "clientId": f"{self.url}/",
            "expires": (time.time() + 60) * 1000,
        }
        context.add_init_script(f"localStorage.hassTokens ??= {json.dumps(json.dumps(tokens))}")

    def rest(self, path, data=None, *, method=None):
        """GET a path, or POST `data` to it. Returns parsed JSON, or else the bytes."""
        headers = {"Authorization": f"Bearer {self.tokens['access_token']}"}
        return self._request(path, None if data is None else json.dumps(data), headers, method)

    @contextmanager
    def websocket(self, token=None):
        """Hold a connection open, for subscriptions or as another user."""
        address = f"ws://127.0.0.1:{self.port}/api/websocket"
        with connect(address, max_size=None, max_queue=None, proxy=None) as connection:
            yield WebSocket(connection, token or self.tokens["access_token"])

    def ws(self, command, /, **fields):
        """Send one websocket command and return its result."""
        with self.websocket() as connection:
            return connection.call(command, **fields)

    def call(self, action, entity_id=None, **data):
        """Perform an action such as "button.press" as the signed-in user."""
        domain, service = action.split(".")
        data |= {"entity_id": entity_id} if entity_id else {}
        return self.ws("call_service", domain=domain, service=service, service_data=data)

    def entities(self):
        rows = self.ws("config/entity_registry/list")
        return [row for row in rows if row["platform"] == "powerhouse"]

    def devices(self):
        used = {entity["device_id"] for entity in self.entities()}
        return [row for row in self.ws("config/device_registry/list") if row["id"] in used]

    def entity(self, model, key, *, platform=None, device=None):
        """Return the id of the one entity with this translation key.

        `model` is part of its device's model and `device` part of its name; None means any.
        """
        devices = {
            row["id"]
            for row in self.devices()
            if (model or "") in (row["model"] or "") and (device or "") in row["name"]
        }
        found = [
            row["entity_id"]
            for row in self.entities()
            if row["device_id"] in devices
            and row["translation_key"] == key
            and platform in (None, row["entity_id"].partition(".")[0])
        ]
        if len(found) != 1:
            raise LookupError(f"wanted one {key!r} of {model or 'any model'}, found {found}")
        return found[0]

    def state(self, entity_id):
        return self.rest(f"/api/states/{entity_id}")["state"]

    def attributes(self, entity_id):
        return self.rest(f"/api/states/{entity_id}")["attributes"]

    def wait_for(self, entity_id, wanted, timeout=60):
        """Wait for a state, given as its text or as a test of it, and return it.

        It follows the changes, so a state that lasts only a moment is seen too.
        """
        matches = wanted if callable(wanted) else wanted.__eq__
        deadline = time.monotonic() + timeout
        state = None
        with self.websocket() as connection:
            changes = connection.subscribe("subscribe_entities", entity_ids=[entity_id])
            while state is None or not matches(state):
                try:
                    event = connection.next_event(changes, deadline - time.monotonic())
                except TimeoutError:
                    raise TimeoutError(f"{entity_id} is {state!r}, not {wanted!r}") from None
                added = event.get("a", {}).get(entity_id, {})
                changed = event.get("c", {}).get(entity_id, {}).get("+", {})
                state = (added | changed).get("s", state)
        return state

    def _ready_line(self):
        text = self._output.read_bytes()[self._starts_at :].decode(errors="replace")
        if self.process.poll() is not None:
            raise RuntimeError(f"the demo ended with {self.process.returncode}:\n{text}")
        return READY.search(COLOUR.sub("", text))

    def _stored(self, key, rows):
        store = self.config / ".storage" / key
        text = store.read_text() if store.exists() else ""
        return all(row["id"] in text for row in rows)

    def _request(self, path, body, headers=None, method=None):
        data = None if body is None else body.encode()
        request = urllib.request.Request(self.url + path, data, headers or {}, method=method)
        try:
            with _http.open(request, timeout=120) as response:
                is_json = response.headers.get_content_type() == "application/json"
                return json.load(response) if is_json else response.read()
        except urllib.error.HTTPError as error:
            with error:
                raise ApiError(f"{error.code} from {path}: {error.read().decode()}") from None
