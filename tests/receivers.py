"""A local server that webhooks can be sent to."""

import base64
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from standardwebhooks import Webhook

from tests.services import eventually

WEBHOOK_SECRET = "whsec_" + base64.b64encode(b"a secret for the tests, no more.").decode()


class Receiver(ThreadingHTTPServer):
    """Answers with the statuses in `script`, then with 204. Clear `awake` to make it hang."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.script = []
        self.calls = []  # (path, headers, body)
        self.awake = threading.Event()
        self.awake.set()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def events(self, count=1):
        """Wait for `count` calls, check every signature, and return the events."""
        eventually(lambda: len(self.calls) >= count)
        return [Webhook(WEBHOOK_SECRET).verify(body, headers) for _, headers, body in self.calls]

    def __exit__(self, *_):
        self.awake.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.calls.append((self.path, dict(self.headers), body))
        self.server.awake.wait()
        self.send_response(self.server.script.pop(0) if self.server.script else 204)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass
