"""A file server on loopback, with faults to order."""

import hashlib
import http.server
import threading
from contextlib import contextmanager


class Handler(http.server.BaseHTTPRequestHandler):
    """Each request takes the next of the server's `faults`, if any is left."""

    def do_GET(self):
        server, path = self.server, self.server.folder / self.path.lstrip("/")
        fault = server.faults.pop(0) if server.faults else {}
        server.ranges.append(self.headers["Range"])
        if "status" in fault or not path.is_file():
            self.send_error(fault.get("status", 404))
            return
        content, start = bytearray(path.read_bytes()), 0
        version = f'"{hashlib.sha1(content).hexdigest()}"'
        if server.resumes and self.headers["Range"] and self.headers["If-Range"] == version:
            start = int(self.headers["Range"].removeprefix("bytes=").rstrip("-"))
        if start and start >= len(content):
            self.send_error(416)
            return
        if "flip" in fault:
            content[fault["flip"]] ^= 1
        self.send_response(206 if start else 200)
        self.send_header("ETag", version)
        if fault.get("sized", True):
            self.send_header("Content-Length", str(len(content) - start))
        self.end_headers()
        self.wfile.write(content[start:][: fault.get("cut")])

    def log_message(self, *_):
        pass


@contextmanager
def serve(folder, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    folder.mkdir()
    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.url = folder, f"http://127.0.0.1:{server.server_port}"
        server.faults, server.ranges, server.resumes = [], [], True
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()
