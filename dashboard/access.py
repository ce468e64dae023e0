"""Who may look and who may act."""

import hashlib
import hmac
import socket
from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from calc.errors import InputError
from daq.rig.address import ip_of, is_loopback

TOKEN_VARIABLE, READ_TOKEN_VARIABLE = "THERMORIG_TOKEN", "THERMORIG_READ_TOKEN"
MIN_TOKEN_LENGTH = 8
Role = Literal["operator", "onlooker"]
_OPEN_PATHS = ("/", "/healthz", "/api/login")  # none holds a reading
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Access:
    """The tokens and the host names that the service accepts."""

    host: str = "127.0.0.1"
    token: str = field(default="", repr=False)
    read_token: str = field(default="", repr=False)
    names: tuple[str, ...] = ()  # further host names under which the service may be reached

    def __post_init__(self) -> None:
        if not self.token and (self.read_token or self.names or not is_loopback(self.host)):
            raise InputError(f"listening beyond this computer needs a token: set {TOKEN_VARIABLE} to a long secret")
        if any(0 < len(token) < MIN_TOKEN_LENGTH for token in (self.token, self.read_token)):
            raise InputError(f"a token has at least {MIN_TOKEN_LENGTH} characters")
        if self.token and self.token == self.read_token:
            raise InputError(f"{READ_TOKEN_VARIABLE} must differ from {TOKEN_VARIABLE}")

    def knows_host(self, header: str) -> bool:
        """A foreign name is how a web page would reach the service through DNS rebinding."""
        try:
            name = (urlsplit(f"//{header}").hostname or "") if "@" not in header else ""
        except ValueError:
            return False
        if is_loopback(name) or name in map(str.lower, self.names):
            return True
        own = socket.gethostname().lower()
        return not is_loopback(self.host) and (name in (self.host.lower(), own, f"{own}.local") or bool(ip_of(name)))

    def role_of(self, secret: str) -> Role | None:
        """`secret` is a token, or the cookie that stands for it."""
        if not self.token:
            return "operator"
        roles: tuple[tuple[Role, str], ...] = (("operator", self.token), ("onlooker", self.read_token))
        for role, token in roles:
            if token and any(
                hmac.compare_digest(secret.encode(errors="replace"), each.encode())
                for each in (token, cookie_for(token))
            ):
                return role
        return None


def cookie_for(token: str) -> str:
    return hashlib.sha256(b"thermorig cookie " + token.encode()).hexdigest()


def cookie_name(request: HTTPConnection) -> str:
    """Browsers share cookies between ports, and one computer may serve several rigs."""
    return f"thermorig-{(request.scope.get('server') or ('', 0))[1]}"


class Guard:
    """Stands before the web app, and refuses a request that `Access` does not allow."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        refusal = self._refusal(HTTPConnection(scope))
        app = JSONResponse({"error": refusal[1]}, refusal[0]) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        headers, path = request.headers, request.scope["path"]
        if not self._access.knows_host(headers.get("host", "")):
            return 403, "this host name is not allowed; --allow-host adds one"
        acts = request.scope["method"] not in ("GET", "HEAD")
        own_origins = (None, f"http://{headers['host']}", f"https://{headers['host']}")
        if acts and (
            headers.get("origin") not in own_origins
            or headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        ):
            return 403, "an action from another origin is refused"
        bearer = headers.get("authorization", "").removeprefix("Bearer ")
        role = request.scope["role"] = self._access.role_of(bearer or request.cookies.get(cookie_name(request), ""))
        if path in _OPEN_PATHS or path.startswith("/static/"):
            return None
        if role is None:
            return 401, "a token is needed"
        return (403, "this token can only look") if acts and role != "operator" else None
