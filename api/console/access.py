"""Who is at the browser, and whether a form really came from one of our pages."""

import hmac
from urllib.parse import urlsplit

from anyio import to_thread
from fastapi import Request, Response
from starlette.exceptions import HTTPException

from api.guarding import GuardedRoute, Routes
from api.limits import MAX_FILES, MAX_FORM_BYTES
from api.roles import ForbiddenError, require
from api.service import service_of
from ledger.service import tokens

COOKIE = "hostbank"
_FORGED = "this form did not come from this console, or its page is from an earlier sign-in. Reload the page"


def secret_of(request: Request) -> str:
    return request.cookies.get(COOKIE, "")


def csrf_of(secret: str) -> str:
    """It follows from the cookie, which another site can neither read nor guess."""
    return hmac.new(secret.encode("utf-8", "replace"), b"csrf", "sha256").hexdigest()


def set_cookie(request: Request, response: Response, secret: str) -> Response:
    """Lax and not Strict, so that a view shared in a chat or an email opens signed in."""
    response.set_cookie(COOKIE, secret, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response


def identify(request: Request) -> tokens.Caller | None:
    if secret := secret_of(request):
        with service_of(request).database.reading() as connection:
            request.scope["state"]["caller"] = tokens.signed_in(connection, secret)
    caller: tokens.Caller | None = request.scope["state"]["caller"]
    return caller


def _from_elsewhere(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = request.headers.get("origin")
    return origin is not None and origin.partition("://")[2] != request.headers.get("host")


def is_ours(address: str) -> bool:
    """Whether it is safe to send a browser there after it signs in."""
    plain = address.isascii() and address.isprintable() and "\\" not in address
    return plain and address.startswith("/") and not address.startswith("//") and not urlsplit(address).netloc


class PageRoute(GuardedRoute):
    async def admit(self, request: Request) -> None:
        if request.method == "POST" and _from_elsewhere(request):
            raise ForbiddenError(_FORGED)
        if self.needs is not None:
            if (caller := await to_thread.run_sync(identify, request)) is None:
                raise HTTPException(401, "sign in first")
            require(caller, self.needs)

    async def check_body(self, request: Request) -> None:
        sent, secret = (await request.form(max_files=MAX_FILES)).get("csrf"), secret_of(request)
        if not (secret and isinstance(sent, str) and hmac.compare_digest(sent.encode(), csrf_of(secret).encode())):
            await request.close()
            raise ForbiddenError(_FORGED)


def console_pages() -> Routes:
    return Routes(PageRoute, MAX_FORM_BYTES, include_in_schema=False, response_model=None)
