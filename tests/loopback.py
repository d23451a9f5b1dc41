"""A web server on loopback, for feeds and other services that a test stands in for."""

import threading
from contextlib import contextmanager
from http.server import ThreadingHTTPServer


@contextmanager
def web_server(handler):
    """Yield a running server. It gets the field `url`."""

    class Quiet(handler):
        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Quiet) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
