"""Serve one page on 127.0.0.1, so that its requests for map tiles have the Referer header that OpenStreetMap needs."""

import secrets
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def serve_page(page: bytes) -> None:
    """Serve the page until Ctrl-C. Its path is random, so other users of the machine and other sites cannot read it."""
    path = f"/{secrets.token_urlsafe(12)}"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path != path:
                self.send_error(404)
                return
            self.send_response(200)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.end_headers()
            self.wfile.write(page)

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server, suppress(KeyboardInterrupt):
        print(f"Open http://127.0.0.1:{server.server_port}{path} (Ctrl-C stops)", flush=True)
        server.serve_forever()
