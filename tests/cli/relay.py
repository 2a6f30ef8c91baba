"""A local proxy before a test's service, to count requests and to misbehave on cue."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

PASS, LOSE_REPLY, HOLD_REPLY = "pass", "lose reply", "hold reply"


class Relay(ThreadingHTTPServer):
    """Each POST takes its fate from `script`: a status to refuse it with, or one of the above."""

    daemon_threads = False  # so that closing waits for them, and none connects afterwards

    def __init__(self, target):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.target = httpx.Client(base_url=target, timeout=None, trust_env=False)
        self.script = []
        self.posts = 0
        self.created = []  # the id in each reply to a POST
        self.holding, self.closing = threading.Event(), threading.Event()
        self.after_post = lambda created: None
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()
        self.target.close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self._answer(self._forward(b""))

    def do_POST(self):
        relay, body = self.server, self.rfile.read(int(self.headers["content-length"]))
        relay.posts += 1
        fate = relay.script.pop(0) if relay.script else PASS
        if isinstance(fate, int):
            problem = {"title": "Refused", "status": fate, "detail": f"The relay says {fate}."}
            self._answer(httpx.Response(fate, content=json.dumps(problem)))
            return
        reply = self._forward(body)
        if reply.is_success:
            relay.created.append(reply.json()["id"])
            relay.after_post(reply.json()["id"])
        if fate == HOLD_REPLY:
            relay.holding.set()
            relay.closing.wait()
        elif fate == PASS:
            self._answer(reply)

    def _forward(self, body):
        headers = self.headers.items()
        return self.server.target.request(self.command, self.path, headers=headers, content=body)

    def _answer(self, reply):
        with suppress(ConnectionError):
            self.send_response(reply.status_code)
            self.end_headers()
            self.wfile.write(reply.content)

    def log_message(self, *_):
        pass
