"""A proxy on loopback, before a test's own server, that fails the requests that it is told to."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx


class FlakyProxy(ThreadingHTTPServer):
    """`fault(method, path)` gives None, a status, "drop" (no reply), "cut" (half of it) or "page" (200, in HTML)."""

    def __init__(self, target, fault):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.target, self.fault, self.methods = target, fault, []
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def relay(self):
        self.server.methods.append(self.command)
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault(self.command, self.path)
        if fault == "drop":
            return
        if fault in (None, "cut"):
            reply = httpx.request(self.command, self.server.target + self.path, content=sent, trust_env=False)
            status, body = reply.status_code, reply.content
        else:
            status, body = 200 if fault == "page" else fault, b"<html>The proxy's own page</html>"
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    do_GET = do_POST = do_DELETE = relay

    def log_message(self, *_):
        pass
