"""The routes under /api. docs/live.md lists them. The guard has identified the caller before any of them runs."""

from typing import Annotated

import segno
from fastapi import APIRouter, Depends, HTTPException, Request

from bikezones.tasks.api import answers
from bikezones.tasks.api.answers import Json
from bikezones.tasks.api.bodies import Correction, Duty, Report
from bikezones.tasks.api.tokens import Tokens
from bikezones.tasks.live.service import Service


async def _own_truck(number: int, request: Request) -> int:
    if request.state.caller.truck not in (None, number):
        raise HTTPException(403, "This link is for another truck.")
    return number


async def _dispatcher_only(request: Request) -> None:
    if request.state.caller.truck is not None:
        raise HTTPException(403, "Only the dispatcher may do this.")


OwnTruck = Annotated[int, Depends(_own_truck)]


def driver_routes(service: Service) -> APIRouter:
    router = APIRouter(prefix="/api")

    @router.get("/health")
    def health() -> Json:
        situation = service.situation()
        return {"feed": service.watch.feed_health(situation, service.watch.now(situation)).state}

    @router.get("/trucks/{number}")
    def next_stop(truck: OwnTruck) -> Json:
        with service.fleet() as fleet:
            fleet.hear_from(truck)
            return answers.for_driver(service, fleet, truck)

    @router.post("/trucks/{number}/stops/{stop_id}")
    def report_stop(truck: OwnTruck, stop_id: str, report: Report) -> Json:
        with service.fleet() as fleet:
            if report.moved_bikes is None:
                fleet.report_skipped(truck, stop_id, report.age_seconds)
            else:
                fleet.report_done(truck, stop_id, report.moved_bikes, report.age_seconds)
            fleet.hear_from(truck)
            return answers.for_driver(service, fleet, truck)

    @router.put("/trucks/{number}")
    def correct_truck(truck: OwnTruck, correction: Correction) -> Json:
        with service.fleet() as fleet:
            fleet.correct(truck, correction.load, correction.position, correction.on_break)
            fleet.hear_from(truck)
            return answers.for_driver(service, fleet, truck)

    return router


def dispatcher_routes(service: Service, tokens: Tokens, public_url: str | None) -> APIRouter:
    router = APIRouter(prefix="/api", dependencies=[Depends(_dispatcher_only)])

    @router.get("/board")
    def board() -> Json:
        with service.fleet() as fleet:
            return answers.board(service, fleet)

    @router.get("/map")
    def zone_map() -> Json:
        situation = service.situation()
        return answers.zone_map(situation, service.watch.now(situation))

    @router.delete("/trucks/{number}/stops/{stop_id}")
    def withdraw_stop(number: int, stop_id: str) -> Json:
        with service.fleet() as fleet:
            fleet.withdraw(number, stop_id)
            return answers.for_dispatcher(fleet, number, fleet.stops_done())

    @router.put("/trucks/{number}/duty")
    def set_duty(number: int, duty: Duty) -> Json:
        with service.fleet() as fleet:
            fleet.set_duty(number, duty.on_duty)
            return answers.for_dispatcher(fleet, number, fleet.stops_done())

    @router.get("/trucks/{number}/link")
    def link(number: int, request: Request) -> Json:
        with service.fleet() as fleet:
            token = tokens.of_truck(number, fleet.truck(number).link_salt)
        # Browsers never send the fragment of a URL, so the token stays out of every log on the way.
        url = f"{public_url or str(request.base_url).rstrip('/')}/truck/{number}#{token}"
        return {"url": url, "qr": segno.make_qr(url, error="m").svg_data_uri(scale=6, light="#fff")}

    @router.delete("/trucks/{number}/link")
    def revoke_link(number: int, request: Request) -> Json:
        with service.fleet() as fleet:
            fleet.revoke_link(number)
        return link(number, request)

    return router
