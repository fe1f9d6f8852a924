"""Takes webhooks: checks each signature, skips repeats, and prints the events.

    SEEM_WEBHOOK_SECRET=whsec_... python examples/listener.py 9000

It speaks plain HTTP on loopback, which the demo allows. A real market needs HTTPS in front of it.
"""

import os
import sys
from collections import deque
from http.server import BaseHTTPRequestHandler, HTTPServer

from seem_client import VerificationError, verify_webhook

MOST_BYTES = 1_000_000
seen: deque[str] = deque(maxlen=10_000)  # a real listener stores the ids with their effects


class Listener(BaseHTTPRequestHandler):
    timeout = 10

    def do_POST(self) -> None:
        try:
            body = self.rfile.read(min(abs(int(self.headers.get("Content-Length", 0))), MOST_BYTES))
            event = verify_webhook(body, dict(self.headers), os.environ["SEEM_WEBHOOK_SECRET"])
        except (VerificationError, ValueError):
            self.send_error(401)
            return
        if event.id not in seen:
            seen.append(event.id)
            print(event.type, event.data.model_dump_json(), flush=True)
        self.send_response(204)
        self.end_headers()


if __name__ == "__main__":
    with HTTPServer(("127.0.0.1", int(sys.argv[1]) if sys.argv[1:] else 9000), Listener) as server:
        print(f"Listening on port {server.server_port}.", flush=True)
        server.serve_forever()
