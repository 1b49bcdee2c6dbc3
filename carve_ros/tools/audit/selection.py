"""Finds the topics that an audit needs, by their types."""

from collections.abc import Iterable, Sequence

from carve_ros.errors import BagError
from carve_ros.io.bags.records import Topic
from carve_ros.io.text.schema import suggestion
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import ROLE_OF_TYPE
from carve_ros.io.wire.topics import InputRole

_PURPOSES: dict[str, str] = {
    **ROLE_OF_TYPE,
    **{
        topic.type: topic.name
        for topic in (
            *(topics.CERTIFICATE, topics.FALLBACK, topics.TRAJECTORY),
            *(topics.CONFIGURATION, topics.MAP),
        )
    },
}
_AUTOWARE_ORDER = (
    *(topics.AUTOWARE_CANDIDATES_TYPE, topics.AUTOWARE_TRAJECTORY_TYPE),
    *(topics.AUTOWARE_TRACKED_TYPE, topics.AUTOWARE_PREDICTED_TYPE),
    *(topics.AUTOWARE_SIGNALS_TYPE, topics.ODOMETRY_TYPE),
)
_USUAL_NAMES = (
    *(f"/{topic.name}" for topic in topics.INPUTS.values()),
    *(topics.AUTOWARE_NAMES[name] for name in _AUTOWARE_ORDER),
    "/planning/scenario_planning/trajectory",  # Before Autoware renamed it
)
_OUR_TRAJECTORIES = "carve/autoware/"
_DRIVEN = "carve/trajectory"


def is_relevant(topic: Topic) -> bool:
    """Whether the audit might need the topic. Nothing else is kept, let alone decoded."""
    return topic.type in _PURPOSES and _OUR_TRAJECTORIES not in topic.name


def is_driven(topic: Topic) -> bool:
    """Whether it carries the motion to drive, whose type is also the repaired trajectory's."""
    return topic.type == topics.TRAJECTORY.type and topic.name.endswith(_DRIVEN)


def narrowed(found: Sequence[Topic], asked: Iterable[str]) -> list[Topic]:
    """A topic that is asked for displaces the others of the same purpose."""
    names = {name.lstrip("/") for name in asked}
    for name in sorted(names - {topic.name.lstrip("/") for topic in found}):
        hint = suggestion(f"/{name}", [topic.name for topic in found]) if found else "it has none"
        raise BagError(f"the bag has no messages on /{name} that the audit could use; {hint}")
    chosen = [topic for topic in found if topic.name.lstrip("/") in names]
    settled = set(map(_purpose, chosen))
    return chosen + [topic for topic in found if _purpose(topic) not in settled]


def _purpose(topic: Topic) -> str:
    return _DRIVEN if is_driven(topic) else _PURPOSES[topic.type]


def of_type(found: Iterable[Topic], *types: str) -> list[Topic]:
    """The topics that have one of the types."""
    return [topic for topic in found if topic.type in types]


def choose_inputs(found: Sequence[Topic], notes: list[str]) -> dict[InputRole, Topic]:
    """One topic for each input of a bag with no certificates. Raises BagError if there is none."""
    chosen: dict[InputRole, Topic] = {}
    for role, types in topics.INPUT_TYPES.items():
        choices = of_type(found, *types)
        if role == "odometry" and chosen["candidate"].type == topics.CANDIDATE_TYPE:
            continue
        if not choices and role == "signals":
            continue
        if not choices:
            raise BagError(f"the bag has no certificates, and no {role} ({' or '.join(types)})")
        chosen[role] = _choose(role, choices)
        others = f", not {_names(t for t in choices if t != chosen[role])}" * (len(choices) > 1)
        notes.append(f"The {role} topic is {chosen[role].name}{others}.")
    return chosen


def _choose(role: InputRole, choices: Sequence[Topic]) -> Topic:
    usual = [topic for name in _USUAL_NAMES for topic in choices if topic.name == name]
    if len(choices) > 1 and not usual:
        raise BagError(f"the {role} topic could be any of {_names(choices)}; name one with --topic")
    return (usual or choices)[0]


def _names(some: Iterable[Topic]) -> str:
    return ", ".join(sorted(topic.name for topic in some))
