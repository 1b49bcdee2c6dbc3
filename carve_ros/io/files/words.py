"""The keywords that files share, with the other ways in which people spell them."""

from typing import Annotated

from pydantic import AfterValidator

from carve_ros.io.text.schema import keyword
from carve_ros.model.formats import FORMAT_VERSION
from carve_ros.model.scene import KINDS, LAMPS, ROLES, Role

_OTHER_KINDS = {
    "car": "vehicle automobile auto passenger_car van suv taxi pickup",
    "truck": "lorry truck_bus",
    "bus": "coach",
    "motorcycle": "motorbike motor_cycle motor_bike motorcyclist moped",
    "bicycle": "bike cyclist bicyclist cycle tricycle scooter",
    "pedestrian": "ped person human walker pedestrian/bicycle",
    "unknown": "other none animal hazard obstacle object over_drivable under_drivable tram train",
}
KIND_SPELLINGS = {word: kind for kind, words in _OTHER_KINDS.items() for word in words.split()}
_LAMP_SPELLINGS = {
    "yellow": "amber",
    "flashing_yellow": "flashing_amber",
    "left_arrow": "left",
    "right_arrow": "right",
    "up_arrow": "straight",
}


def _readable_version(version: int) -> int:
    if not 1 <= version <= FORMAT_VERSION:
        raise ValueError(f"this release reads versions 1 to {FORMAT_VERSION}, not {version}")
    return version


KindWord = Annotated[str, keyword(KINDS, KIND_SPELLINGS)]
RoleWord = Annotated[Role, keyword(ROLES, {"yield": "yielding"})]
LampWord = Annotated[str, keyword((*LAMPS, "unknown"), _LAMP_SPELLINGS)]
Version = Annotated[int, AfterValidator(_readable_version)]
