"""The certificate of a cycle whose input is unusable, stale or certified too late."""

import traceback
from pathlib import Path

from carve_ros.errors import InputError, StaleInputError
from carve_ros.model.certificate import Category, Certificate, Fallback
from carve_ros.model.config import Config
from carve_ros.model.formats import config_digest


def refusal(
    category: Category,
    explanation: str,
    fallback: Fallback,
    solver: str,
    config: Config,
    scene_digest: str = "",
) -> Certificate:
    """It claims nothing but its fallback."""
    return Certificate(
        category=category,
        accepted=False,
        guarded=False,
        advice="fall_back",
        binding_rule=None,
        explanation=explanation,
        fallback=fallback,
        solver=solver,
        scene_digest=scene_digest,
        config_digest=config_digest(config),
    )


def describe(error: Exception) -> tuple[Category, str]:
    """The category and cause of the refusal that an exception becomes."""
    if isinstance(error, InputError):
        return "stale_input" if isinstance(error, StaleInputError) else "invalid_input", str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return "invalid_input", f"internal error, please report it: {error!a:.200} at {place}"
