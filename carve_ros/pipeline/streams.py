"""One cycle state machine for each source of candidates, guarded so that it always answers."""

import math
import traceback
from collections.abc import Callable
from pathlib import Path

from carve_ros.cycle.machine import Cycle
from carve_ros.errors import InputError
from carve_ros.model.certificate import Action, Category, Certificate, Fallback
from carve_ros.model.config import Config, config_digest
from carve_ros.model.decision import Carryover, Decision
from carve_ros.model.scene import Ego, Scene
from carve_ros.pipeline.course import Course
from carve_ros.pipeline.scenes import Observed, StaleInputError
from carve_ros.pipeline.settings import Settings
from carve_ros.pipeline.velocity_limit import Limit


class Stream:
    """What is remembered of the candidates of one name."""

    def __init__(self, config: Config, settings: Settings) -> None:
        self._config, self._solver = config, settings.solver
        self._cycle = Cycle(config, solver=settings.solver)
        self.seen_ns = -math.inf
        self.stale = self.falling_back = False
        self.course: Course | None = None
        self.drawn: tuple[Decision, Observed] | None = None
        self.limit: Limit | None = None

    def reconfigure(self, config: Config, settings: Settings) -> None:
        """Requests and the last good path were certified under the old values, so they go."""
        if (config, settings.solver) != (self._config, self._solver):
            self._config, self._solver = config, settings.solver
            self._cycle = Cycle(config, solver=settings.solver)
            if self.falling_back:  # Its release still needs steady safety.
                self._cycle.refuse(0.0, "invalid_input", "")

    def step(self, stamp_ns: int, scene: Scene, remaining_s: Callable[[], float]) -> Decision:
        """Certify a scene."""
        return self._cycle.step(stamp_ns * 1e-9, scene, remaining_s)

    def withdraw(self, accepted: Decision) -> Decision:
        """Make a `timeout` of the acceptance that `step` has just given."""
        return self._cycle.withdraw(accepted)

    def refuse(
        self, stamp_ns: int, category: Category, cause: str, ego: Ego | None = None
    ) -> Decision:
        """A refusal with a fallback. Should even that fail, the fallback is the hardest braking."""
        try:
            return self._cycle.refuse(stamp_ns * 1e-9, category, cause, ego)
        except Exception as error:
            self._cycle = Cycle(self._config, solver=self._solver)
            text = f"{cause}; {describe(error)[1]}"
        certificate = Certificate(
            *(category, False, False, "fall_back", None, text),
            fallback=Fallback(action=Action("brake", None)),
            solver=self._solver,
            config_digest=config_digest(self._config),
        )
        return Decision(certificate, text, {}, Carryover())


def describe(error: Exception) -> tuple[Category, str]:
    """The category and cause of the refusal that an exception becomes."""
    if isinstance(error, InputError):
        return "stale_input" if isinstance(error, StaleInputError) else "invalid_input", str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    return "invalid_input", f"internal error, please report it: {error!a:.200} at {place}"
