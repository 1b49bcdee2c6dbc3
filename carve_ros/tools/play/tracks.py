"""A recording as inputs. The candidate is one car's driven path, at its present speed."""

from collections.abc import Iterator, Sequence

from carve_ros.errors import InputError
from carve_ros.io.files.recording import Recording, Track
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.topics import CANDIDATE, OBJECTS
from carve_ros.model.scene import MOTOR_KINDS
from carve_ros.tools.play.source import Source, Timed

_HANDOVER_S = 0.5
"""The longest pause from one ego to the next"""


def tracks_source(recording: Recording, ego_ids: Sequence[str] = ()) -> Source:
    """Each of `ego_ids` is the ego in turn, for its whole track. With none, the recording plays
    once through, and whenever the ego leaves, the car that will stay longest takes over.
    """
    turns = _named(recording, ego_ids) if ego_ids else list(_in_succession(recording))
    if not turns:
        raise InputError(f"{recording.path} has no motor vehicle that could be the ego")

    def messages(start_ns: int) -> Iterator[Timed]:
        stamp_ns, previous_s, previous_name = start_ns, 0.0, None
        for name, frame in turns:
            time_s = recording.time_s(frame)
            if previous_name is not None:
                step_s = time_s - previous_s
                follows = name == previous_name or step_s < _HANDOVER_S
                stamp_ns += round(1e6 * (step_s if follows and step_s > 0 else _HANDOVER_S)) * 1000
            previous_s, previous_name = time_s, name
            objects = encode_objects(stamp_ns, recording.agents_at(frame, without=name))
            candidate = encode_candidate(
                stamp_ns, recording.ego_at(name, frame), name=f"car {name}"
            )
            yield Timed(stamp_ns, OBJECTS, objects)
            yield Timed(stamp_ns, CANDIDATE, candidate)

    return Source([OBJECTS, CANDIDATE], messages)


def _cars(recording: Recording) -> list[Track]:
    return [track for track in recording.tracks.values() if track.kind in MOTOR_KINDS]


def _named(recording: Recording, ego_ids: Sequence[str]) -> list[tuple[str, int]]:
    cars = [track.id for track in _cars(recording)]
    for name in ego_ids:
        if name not in cars:
            some = ", ".join(cars[:10]) + ", ..." * (len(cars) > 10)
            raise InputError(
                f"{recording.path} has no motor vehicle {name!r}; it has {some or 'none'}"
            )
    return [(name, frame) for name in ego_ids for frame in recording.tracks[name].frames.tolist()]


def _in_succession(recording: Recording) -> Iterator[tuple[str, int]]:
    cars, ego = _cars(recording), None
    for frame in recording.frames:
        if ego is None or ego.row(frame) is None:
            present = (car for car in cars if car.row(frame) is not None)
            ego = max(present, key=lambda car: int(car.frames[-1]), default=None)
        if ego is not None:
            yield ego.id, frame
