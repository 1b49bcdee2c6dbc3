"""The verifier's entry: which checks a certificate must pass, and in what order."""

from collections.abc import Iterator
from dataclasses import dataclass

from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config, config_digest, in_format
from carve_ros.model.declared import DeclaredLattice
from carve_ros.model.digest import scene_digest
from carve_ros.model.scene import Scene
from carve_ros.model.validation import check_scene
from carve_ros.verifier.claims import claim_faults
from carve_ros.verifier.declared import declared_faults
from carve_ros.verifier.scene import scene_faults

_DEFAULTS = Config()


@dataclass(frozen=True, slots=True)
class Verdict:
    """Every reason found why a certificate does not hold."""

    reasons: tuple[str, ...]

    @property
    def holds(self) -> bool:
        """Whether no reason was found."""
        return not self.reasons


def verify(
    scene: Scene | DeclaredLattice, certificate: Certificate, config: Config | None = None
) -> Verdict:
    """Check all that a certificate claims, but for being the cheapest.

    It is judged by the assumptions of its `schema_version`.
    A refusal holds if its fallbacks do. Raises `InputError` for a scene that cannot be used.
    """
    check_scene(scene)
    config = in_format(config or _DEFAULTS, certificate.schema_version)
    return Verdict(tuple(dict.fromkeys(_faults(scene, certificate, config))))


def _faults(scene: Scene | DeclaredLattice, claim: Certificate, config: Config) -> Iterator[str]:
    if claim.scene_digest and claim.scene_digest != scene_digest(scene):
        yield "the certificate was made for another scene: the digests differ"
    if claim.config_digest and claim.config_digest != config_digest(config):
        yield "the certificate was made with another configuration: the digests differ"
    yield from claim_faults(claim, config)
    if isinstance(scene, Scene):
        yield from scene_faults(scene, claim, config)
    else:
        yield from declared_faults(scene, claim, config)
