"""The Planning page: uploaded communities, their studies, and the runs' results."""

from fastapi import APIRouter, Depends

from hubloop.access.roles import Permission, require
from hubloop_operator.console.planning import communities, comparing, runs
from hubloop_operator.console.visit import Visit


def _operators_only(visit: Visit) -> None:
    """Uploads do not pass the API's guard."""
    require(visit.user, Permission.OPERATE)


router = APIRouter(dependencies=[Depends(_operators_only)])
for _part in (communities, runs, comparing):
    router.include_router(_part.router)
