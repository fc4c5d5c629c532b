"""A small application that a handset logs in to with its AKMA key (TS 33.535 B.1.2).

It needs only Python. docs/akma.md has the walk-through.
"""

import argparse
import base64
import hashlib
import hmac
import json
import secrets
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

FQDN = "app.example.org"
REALM = f"3GPP-bootstrapping-akma@{FQDN}"

# HTTP Digest outside TLS. Inside TLS this is 010001 and the code of the cipher suite.
PROTOCOL = "0100000002"

# The nonces that have been given out and not yet used. A real AF lets them expire.
nonces: set[str] = set()


def fetch_key(nef: str, a_kid: str) -> bytes:
    """Asks the core for K_AF (TS 29.522 5.14)."""
    body = json.dumps({"afId": f"{FQDN}.{PROTOCOL}", "aKId": a_kid}).encode()
    headers = {"Content-Type": "application/json"}
    request = urllib.request.Request(f"{nef}/3gpp-akma/v1/retrieve", body, headers)
    with urllib.request.urlopen(request, timeout=30) as answer:
        return bytes.fromhex(json.load(answer)["kaf"])


def sha256(*parts: str) -> str:
    return hashlib.sha256(":".join(parts).encode()).hexdigest()


def is_right(login: dict[str, str], method: str, path: str, k_af: bytes) -> bool:
    """Checks a Digest response (RFC 7616 3.4.1). The password is K_AF in base64."""
    secret = sha256(login["username"], REALM, base64.b64encode(k_af).decode())
    proof = [login.get(name, "") for name in ("nonce", "nc", "cnonce", "qop")]
    expected = sha256(secret, *proof, sha256(method, path))
    return hmac.compare_digest(expected.encode(), login.get("response", "").encode())


class Af(BaseHTTPRequestHandler):
    nef = ""

    def do_GET(self) -> None:
        header = self.headers.get("Authorization", "").removeprefix("Digest ")
        pairs = (item.partition("=") for item in urllib.request.parse_http_list(header))
        login = {name: value.strip('"') for name, _, value in pairs}
        if "username" not in login or login.get("nonce") not in nonces:
            self.challenge()
            return
        nonces.discard(login["nonce"])
        try:
            k_af = fetch_key(self.nef, login["username"])
        except urllib.error.HTTPError as error:
            self.reply(403, f"The core has no key for this A-KID: {error.read().decode()}")
            return
        except urllib.error.URLError as error:
            self.reply(502, f"The core cannot be asked: {error.reason}")
            return
        if is_right(login, self.command, self.path, k_af):
            self.reply(200, "Welcome, subscriber")
        else:
            self.challenge()

    def challenge(self) -> None:
        nonce = secrets.token_hex(16)
        nonces.add(nonce)
        challenge = f'Digest realm="{REALM}", qop="auth", algorithm=SHA-256, nonce="{nonce}"'
        self.reply(401, "Log in with AKMA", challenge)

    def reply(self, status: int, text: str, challenge: str | None = None) -> None:
        body = f"{text}\n".encode()
        self.send_response(status)
        if challenge:
            self.send_header("WWW-Authenticate", challenge)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9001)
    parser.add_argument("--nef", default="http://127.0.0.1:7777")
    arguments = parser.parse_args()
    Af.nef = arguments.nef
    server = ThreadingHTTPServer(("127.0.0.1", arguments.port), Af)
    print(f"The AF is at http://127.0.0.1:{server.server_port}", flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
