"""A webhook on loopback, which keeps what it is sent."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "t0ps3cret"


class Webhook(ThreadingHTTPServer):
    """It gives its ``answers`` in turn, and then its ``status``. With None, it hangs."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answers, self.status, self.tries, self.messages = [], 200, 0, []
        self.closing = threading.Event()
        self.url = f"json://bot:{SECRET}@127.0.0.1:{self.server_port}/{SECRET}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.closing.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        hook = self.server
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = hook.answers.pop(0) if hook.answers else hook.status
        hook.tries += 1
        if status is None:
            hook.closing.wait()
            return
        if status == 200:
            hook.messages.append(body["message"])
        self.send_response(status)
        self.end_headers()

    def log_message(self, *arguments):
        pass
