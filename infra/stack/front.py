"""Gives the HTTP API an origin of its own, as on AWS. The emulator serves it under a path, where no page would load."""

import contextlib
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

OWN_HEADERS = ("connection", "content-length", "transfer-encoding")


class Front(ThreadingHTTPServer):
    request_queue_size = 512
    target = ""
    """The API's URL on the emulator."""

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Forwarder)
        self.url = f"http://127.0.0.1:{self.server_port}"


class _Forwarder(BaseHTTPRequestHandler):
    server: Front
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def forward(self) -> None:
        target = urlsplit(self.server.target)
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        headers = {name: value for name, value in self.headers.items() if name.lower() not in OWN_HEADERS}
        with contextlib.closing(HTTPConnection(target.netloc)) as connection:
            connection.request(self.command, target.path + self.path, body, headers)
            answer = connection.getresponse()
            content = answer.read()
        self.send_response_only(answer.status)
        for name, value in answer.getheaders():
            if name.lower() not in OWN_HEADERS:
                self.send_header(name, value)
        self.send_header("content-length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def handle(self) -> None:
        # A caller may leave while it waits for a run to change.
        with contextlib.suppress(ConnectionError):
            super().handle()

    do_DELETE = do_GET = do_HEAD = do_OPTIONS = do_PATCH = do_POST = do_PUT = forward
