"""The closed loop: perceive, plan, answer and move, ten times a second."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import carve_ros
from search.certified import product
from search.drive import Drive, Lamps
from search.driver import Answer, Driver, View
from search.geometry import Body, nearest
from search.perception import Perception
from search.planner import Planning
from search.traffic import Mover
from search.vehicles import STEP_S, VEHICLES, Pedal

_STILL_S = 8.0
"""A drive is over once nobody who matters has moved for this long, and no change is to come."""
_NEAR_M, _COMING_M = 20.0, 100.0
_PRODUCT = Path(carve_ros.__file__).parent


class Step(NamedTuple):
    """The world at the start of a cycle, and the answer to it."""

    view: View
    answer: Answer
    others: list[Body]
    lamps: Lamps
    gap_m: float
    """Between the ego and the road user nearest to it"""
    nearest: str


Trace = list[Step]


class _Car:
    """A vehicle with its perception, its planner and a driver."""

    def __init__(self, drive: Drive, driver: Driver) -> None:
        self._drive, self._driver = drive, driver
        self._perception, self._planning = Perception(drive), Planning(drive)
        self.vehicle = VEHICLES[drive.vehicle](drive.trip.at_m, drive.trip.speed)

    def body(self) -> Body:
        return self._drive.ego_at(self.vehicle.at_m, self.vehicle.speed)

    def step(self, time_s: float, tracks: Sequence[Body], lamps: Lamps) -> tuple[View, Answer]:
        ego, at_m = self.body(), self.vehicle.at_m
        others = [body for body in tracks if body.source != ego.name]
        report = self._perception.report(time_s, ego, at_m, others, lamps)
        view = View(time_s, ego, at_m, self._planning.plan(ego, at_m, others, lamps), report)
        answer = answer_of(self._driver, view)
        self.vehicle.step(answer.order)
        return view, answer


def _matters(body: Body, ego: Body) -> bool:
    """Whether it moves near the ego, or comes towards it."""
    now_m, then_m = (abs(one.place - ego.place) for one in (body, body.later(1.0)))
    return body.speed > 0.05 and now_m < (_COMING_M if then_m < now_m else _NEAR_M)


def for_comparison(drive: Drive, trace: Trace) -> Drive:
    """A verifier that changed no answer is left out of further runs. That halves their time."""
    return replace(drive, verify=any(step.answer.error for step in trace))


def answer_of(driver: Driver, view: View) -> Answer:
    """An exception from the product is a finding. One from the search itself is raised."""
    try:
        return driver.answer(view)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        inside = [frame for frame in frames if Path(frame.filename).is_relative_to(_PRODUCT)]
        if not inside:
            raise
        place = f"{Path(inside[-1].filename).name}:{inside[-1].lineno}"
        return Answer(Pedal(0.0), error="exception", text=f"{error!r} at {place}")


def run(
    drive: Drive, driver: Driver, is_over: Callable[[Step], bool] = lambda step: False
) -> Trace:
    """Until a contact, an exception, the goal, a lasting standstill or the end of the time."""
    movers = {actor.name: Mover(actor) for actor in drive.actors}
    peers = [_Car(theirs, product(theirs)) for theirs in map(drive.of_peer, drive.peers)]
    ego, trace, moved_s = _Car(drive, driver), [], 0.0
    for number in range(round(drive.seconds / STEP_S)):
        time_s = round(number * STEP_S, 6)
        cars, lamps = [car.body() for car in (ego, *peers)], drive.lamps(time_s)
        actors = [mover.body() for mover in movers.values()]
        others, tracks = cars[1:] + actors, list(cars)
        for mover, body in zip(movers.values(), actors, strict=True):
            if (suffix := mover.actor.suffix(time_s, mover.asked_s)) is not None:
                tracks.append(body._replace(name=body.name + suffix))

        view, answer = ego.step(time_s, tracks, lamps)
        step = Step(view, answer, others, lamps, *nearest(view.ego, others))
        if any(_matters(body, view.ego) for body in cars + actors) or drive.has_more_to_come(
            time_s
        ):
            moved_s = time_s
        trace.append(step)
        ended = step.gap_m == 0 or answer.error == "exception" or view.at_m >= drive.trip.goal_m
        if ended or time_s - moved_s >= _STILL_S or is_over(step):
            break

        for peer in peers:
            peer.step(time_s, tracks, lamps)
        for name, reduction_mps in answer.requests:
            if name in movers:
                movers[name].is_asked(time_s, reduction_mps)
        for mover in movers.values():
            # A person goes on when an actor has stopped for them, or the two would wait for ever.
            heeded = [b for b in actors if b.speed > 0 or mover.actor.kind != "pedestrian"]
            mover.step(time_s, cars + heeded, lamps, view.at_m)
    return trace
