"""A small USS (TS 29.255) that admits the drones whose password it knows.

It needs only Python. docs/uas-nf.md has the walk-through.
"""

import argparse
import base64
import json
import shlex
import urllib.error
import urllib.request
from email.parser import BytesParser
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

Json = dict[str, Any]

# What a drone and its USS say to each other is not standardised. Here it is a password.
PASSWORDS = {"demo-1": b"open-sesame"}

# The request with which each drone was admitted, by its ID.
admitted: dict[str, Json] = {}


def read_request(content_type: str, body: bytes) -> tuple[Json, bytes]:
    """Returns the JSON of a request, and the drone's payload."""
    if not content_type.startswith("multipart/related"):
        info = json.loads(body)
        return info, base64.b64decode(info.get("authMsg", ""))
    head = f"Content-Type: {content_type}\r\n\r\n".encode()
    parts = [
        part.get_payload(decode=True) for part in BytesParser().parsebytes(head + body).walk()
    ]
    # The first part is the JSON. Its authContainer names the next by its Content-Id.
    info, payload = (part for part in parts if isinstance(part, bytes))
    return json.loads(info), payload


def notification(info: Json, kind: str) -> Json:
    """A REAUTHENTICATE, REAUTHORIZE or REVOKE for an admitted drone."""
    members = ("gpsi", "serviceLevelId", "notifyCorrId")
    return {name: info[name] for name in members} | {"notifyType": kind}


class Uss(BaseHTTPRequestHandler):
    """The UAS-NF tries HTTP/2 first, and then this server's HTTP/1.1."""

    protocol_version = "HTTP/1.1"

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        try:
            match self.path.split("/")[1:]:
                case ["naf-auth", "v1", "request-auth"]:
                    self.authenticate(*read_request(self.headers.get("Content-Type", ""), body))
                case ["drones", drone, kind] if drone in admitted:
                    self.notify(admitted[drone], kind.upper())
                case _:
                    self.reply(404, {"status": 404})
        except (ValueError, KeyError) as error:
            self.reply(400, {"status": 400, "detail": repr(error)})

    def authenticate(self, info: Json, payload: bytes) -> None:
        drone = info["serviceLevelId"]
        if PASSWORDS.get(drone) != payload:
            self.reply(403, {"status": 403, "cause": "FAILED_AUTH"})
            return
        if "notifyUri" in info:
            admitted[drone] = info
            revocation = shlex.quote(json.dumps(notification(info, "REVOKE")))
            uri = shlex.quote(info["notifyUri"])
            curl = f"curl {uri} -H 'content-type: application/json' -d {revocation}"
            print(f"{drone} is admitted. To revoke it: {curl}", flush=True)
        # A reply without authResult would ask the drone for another round.
        self.reply(200, {"gpsi": info["gpsi"], "authResult": "AUTH_SUCCESS"})

    def notify(self, info: Json, kind: str) -> None:
        body = json.dumps(notification(info, kind)).encode()
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(info["notifyUri"], body, headers)
        try:
            with urllib.request.urlopen(request, timeout=30) as answer:
                self.reply(200, {"uasNfSaid": answer.status})
        except urllib.error.URLError as error:
            self.reply(502, {"status": 502, "detail": str(error)})

    def reply(self, status: int, content: Json) -> None:
        body = json.dumps(content).encode() + b"\n"
        media = "application/json" if status < 400 else "application/problem+json"
        self.send_response(status)
        self.send_header("Content-Type", media)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9000)
    server = ThreadingHTTPServer(("127.0.0.1", parser.parse_args().port), Uss)
    print(f"The USS is at http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
