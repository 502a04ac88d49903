"""Signing in and out, and the static files."""

from fastapi import Request, Response
from fastapi.responses import RedirectResponse

from api.console.access import COOKIE, console_pages, csrf_of, identify, is_ours, secret_of, set_cookie
from api.console.rendering import assets
from api.console.visit import Frame
from api.models.problems import ProblemDetails
from api.service import service_of
from domain.submission import NotFoundError
from ledger.service import tokens

pages = console_pages()


def _form(request: Request, then: str, refusal: str | None = None) -> Response:
    """Even a stranger gets a cookie, so that this form too is safe from another site."""
    secret = secret_of(request) or tokens.new_secret()
    problem = ProblemDetails.of("unauthorized", refusal, request.scope["state"]["request_id"]) if refusal else None
    frame = Frame(request, problem)
    frame.csrf = csrf_of(secret)
    return set_cookie(request, frame.render("sign_in", then=then), secret)


@pages.get("/sign-in", None)
def sign_in_page(request: Request) -> Response:
    return _form(request, request.query_params.get("next", "/"))


@pages.post("/sign-in", None)
async def sign_in(request: Request) -> Response:
    service, form = service_of(request), await request.form()
    token, then = str(form.get("token", "")).strip(), str(form.get("next", "/"))
    await request.close()

    def start() -> str | None:
        if (caller := tokens.bearer_of(service.database, token)) is None:
            return None
        with service.store.writing() as connection:
            tokens.sign_out(connection, secret_of(request))
            return tokens.sign_in(connection, caller)

    if (secret := await service.in_turn(start)) is None:
        return _form(request, then, "that token is unknown, has expired or was revoked")
    return set_cookie(request, RedirectResponse(then if is_ours(then) else "/", 303), secret)


@pages.get("/sign-in/{code}", None)
def follow_link(request: Request, code: str) -> Response:
    service = service_of(request)
    with service.database.reading() as connection:  # so that a stranger cannot take the write lock
        caller = tokens.signed_in(connection, code, "link")
    if caller:
        with service.store.writing() as connection:
            secret = tokens.sign_in(connection, caller) if tokens.sign_out(connection, code) else None
        if secret:
            return set_cookie(request, RedirectResponse("/", 303), secret)
    if identify(request):
        return RedirectResponse("/", 303)
    return _form(request, "/", "that link has been used, or has expired. Sign in with a token")


@pages.post("/sign-out", "read")
async def sign_out(request: Request) -> Response:
    service = service_of(request)

    def end() -> None:
        with service.store.writing() as connection:
            tokens.sign_out(connection, secret_of(request))

    await service.in_turn(end)
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response


@pages.get("/static/{name}", None)
async def static_file(name: str) -> Response:
    if name not in assets():
        raise NotFoundError("there is no such file")
    content, media = assets()[name]
    return Response(content, headers={"Cache-Control": "max-age=31536000, immutable"}, media_type=media)
