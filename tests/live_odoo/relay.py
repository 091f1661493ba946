"""Stands between Spareflow and the test's Odoo, to spoil chosen calls."""

import contextlib
import http.server
import threading

import httpx


@contextlib.contextmanager
def relay(target, spoil):
    """Gives its URL. `spoil(path, forward)` returns an answer's status, body and any headers, or None to hang up."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))

            def forward():
                with contextlib.suppress(httpx.TransportError):
                    answer = httpx.post(target + self.path, content=body, headers=dict(self.headers), timeout=300)
                    return answer.status_code, answer.content

            if answer := spoil(self.path, forward):
                self.send_response(answer[0])
                for name, value in {"Content-Length": str(len(answer[1])), **dict(*answer[2:])}.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(answer[1])

        def log_message(self, *_):
            pass

    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield f"http://127.0.0.1:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()
