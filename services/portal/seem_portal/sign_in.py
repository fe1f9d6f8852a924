"""Signing in and out. These are plain forms, since only an HTTP answer can set a cookie that scripts cannot read."""

from typing import Annotated
from urllib.parse import urlencode, urlsplit

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import JSONResponse, RedirectResponse
from nicegui import ui

from seem_portal.api import ApiError
from seem_portal.context import COOKIE, PageContext, Portal, PortalPage
from seem_portal.formats import words
from seem_portal.widgets.layout import box, hint, note, panel

_BECAUSE = {
    "wrong": "The username or password is wrong.",
    "wrong_with_code": "The username, password or code is wrong.",
    "code": "Your account has a second factor. Sign in again, with the code from your authenticator.",
    "wait": "There were too many tries. Wait a little, then try again.",
    "down": "The market cannot be reached. Try again shortly.",
    "plain": "Signing in needs HTTPS, except on the machine that runs the market.",
    "ended": "Your session has ended. Sign in again.",
}
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
Text = Annotated[str, Form()]


def sign_in_routes(portal: Portal) -> APIRouter:
    router = APIRouter()

    async def end_session(request: Request) -> None:
        if session := portal.sessions.find(request.cookies.get(COOKIE)):
            await session.sign_out()

    @router.post("/sign-in")
    async def sign_in(
        request: Request, username: Text = "", password: Text = "", demo: Text = "", otp: Text = "", page: Text = ""
    ) -> Response:
        origin = urlsplit(request.headers["origin"])  # the browser's own view, whatever proxies lie between
        if origin.scheme != "https" and origin.hostname not in _LOOPBACK:
            return _refused("plain", page)
        if account := next((each for each in portal.demo_accounts if each.username == demo), None):
            username, password = account.username, account.password
        try:
            key = await portal.sessions.begin(username.strip(), password, otp.strip())
        except ApiError as error:
            if error.status == 429:
                return _refused("wait", page)
            if error.problem.get("code") == "otp_required":
                return _refused("code", page)
            wrong = "wrong_with_code" if otp else "wrong"
            return _refused(wrong if 400 <= error.status < 500 else "down", page)
        await end_session(request)
        return _with_cookie(RedirectResponse(address("/home", next=page), 303), request, key)

    @router.post("/session")
    async def renew(request: Request) -> Response:
        """An open page calls this now and then, so that the cookie's token stays fresh."""
        key = request.cookies.get(COOKIE)
        if (session := await portal.sessions.resume(key)) is None:
            return Response(status_code=401)
        answer = JSONResponse({"again_in_s": session.lifetime_s / 6})
        return answer if session.token == key else _with_cookie(answer, request, session.token)

    @router.post("/sign-out")
    async def sign_out(request: Request) -> RedirectResponse:
        await end_session(request)
        answer = RedirectResponse("/sign-in", 303)
        answer.delete_cookie(COOKIE)
        return answer

    return router


def address(path: str, **query: str | None) -> str:
    given = urlencode({name: value for name, value in query.items() if value})
    return f"{path}?{given}" if given else path


def _with_cookie(answer: Response, request: Request, key: str) -> Response:
    is_https = request.headers["origin"].startswith("https:")
    answer.set_cookie(COOKIE, key, httponly=True, samesite="lax", secure=is_https)
    return answer


def _refused(because: str, next_: str) -> RedirectResponse:
    return RedirectResponse(address("/sign-in", because=because, next=next_), 303)


def _keep_destination(context: PageContext) -> None:
    box("", "input").props("type=hidden name=page").props["value"] = context.query.get("next", "")


async def _draw(context: PageContext) -> None:
    note(_BECAUSE.get(context.query.get("because", ""), ""), "bad")
    with box("sign-in"):
        with panel("Your account"), box("stack", "form").props("method=post action=/sign-in"):
            for label, props in (
                ("Username", "name=username autocomplete=username autofocus required"),
                ("Password", "name=password type=password autocomplete=current-password required"),
                ("Code, if you have a second factor", "name=otp autocomplete=one-time-code inputmode=numeric"),
            ):
                with box("", "label"):
                    ui.label(label)
                    box("", "input").props(props)
            _keep_destination(context)
            ui.button("Sign in").props("type=submit")
            hint("Your company's security administrator makes accounts and resets passwords.")
        if accounts := context.portal.demo_accounts:
            with panel("Or try the demo as"), box("roles", "form").props("method=post action=/sign-in"):
                _keep_destination(context)
                for account in accounts:
                    with box("", "button").props("name=demo") as button:
                        button.props["value"] = account.username
                        ui.label(words(account.role))
                        hint(account.username)


PAGE = PortalPage("/sign-in", "Sign in", _draw)
