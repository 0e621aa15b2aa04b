"""A web server on the loopback address that stands in for PhysioNet and GitHub, and can fail."""

import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote


class Mirror(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = {}  # path -> bytes
        self.faults = defaultdict(list)  # path -> for its next requests: a status, "cut" or "spoil"
        self.ranges = True
        self.requests = []  # path, and first byte asked for
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path).lstrip("/")
        start = int(self.headers.get("Range", "0").removeprefix("bytes=").rstrip("-"))
        self.server.requests.append((path, start))
        faults = self.server.faults[path]
        fault = faults.pop(0) if faults else None
        content = self.server.files.get(path)
        if content is None or isinstance(fault, int):
            return self.send_error(fault or 404)
        start *= self.server.ranges
        if start and start >= len(content):
            return self.send_error(416)
        self.send_response(206 if start else 200)
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(content) - 1}/{len(content)}")
        body = content[start:]
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return self.wfile.write(
            {"cut": body[: len(body) // 2], "spoil": body[::-1]}.get(fault, body)
        )

    def log_message(self, *_):
        pass
