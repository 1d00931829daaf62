"""Signing in with a token or a credentials file, and out again."""

import re

from fastapi import APIRouter, Request, Response
from starlette.datastructures import UploadFile

from hubloop.access.credentials import TOKEN_PATTERN
from hubloop.access.roles import ForbiddenError, Permission, Role, UnknownUserError, require
from hubloop_operator.console.sessions import COOKIE, LIFETIME_SECONDS, Sessions
from hubloop_operator.console.visit import Visit, redirect, render

router = APIRouter()


@router.get("/")
def _home(visit: Visit) -> Response:
    if visit.user.role == Role.MEMBER:
        return redirect("/my-hub")
    return redirect("/planning" if visit.may(Permission.OPERATE) and not visit.live else "/now")


@router.get("/sign-in")
def _ask(request: Request, then: str = "") -> Response:
    if not request.app.state.sessions.needs_token:
        return redirect("/")
    return render(request, "sign_in.html", then=then, problem="")


@router.post("/sign-in")
def _sign_in(request: Request) -> Response:
    sessions: Sessions = request.app.state.sessions
    form = request.state.form
    given, then = str(form.get("token", "")), str(form.get("then", ""))
    if not given.strip() and isinstance(file := form.get("credentials"), UploadFile):
        given = file.file.read().decode(errors="replace")
    try:
        if (found := re.search(TOKEN_PATTERN, given)) is None:
            raise UnknownUserError("There is no token in that. A token begins with hl_ and has 46 characters.")
        session = sessions.holding(found[0])
        require(session.user, Permission.SEE_COMMUNITY)
    except (UnknownUserError, ForbiddenError) as error:
        return render(request, "sign_in.html", 403, then=then, problem=str(error))
    # Only to a page of this console: `//host` and `/\host` lead elsewhere.
    response = redirect(then if re.fullmatch(r"/[a-z][!-~]*", then) else "/")
    lifetime = LIFETIME_SECONDS if form.get("stay") else None
    response.set_cookie(COOKIE, sessions.cookie(session), lifetime, secure=True, httponly=True, samesite="lax")
    return response


@router.post("/sign-out")
def _sign_out() -> Response:
    response = redirect("/sign-in")
    response.delete_cookie(COOKIE, secure=True, httponly=True)
    return response
