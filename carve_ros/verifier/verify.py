"""The verifier's entry: which checks a certificate must pass, and in what order."""

from dataclasses import dataclass

from carve_ros.core.traffic.assumed import Assumed
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.declared import DeclaredLattice
from carve_ros.model.digest import scene_digest
from carve_ros.model.formats import config_digest, in_format, is_superseded
from carve_ros.model.scene import Scene
from carve_ros.model.validation import check_scene
from carve_ros.verifier.claims import claim_faults
from carve_ros.verifier.declared import declared_faults
from carve_ros.verifier.faults import Modelled
from carve_ros.verifier.scene import scene_faults

_DEFAULTS = Config()


@dataclass(frozen=True, slots=True)
class Verdict:
    """Every reason found why a certificate does not hold."""

    reasons: tuple[str, ...]
    superseded: tuple[str, ...] = ()
    """What only a later rule or assumption holds against a certificate of an old format"""

    @property
    def holds(self) -> bool:
        """Whether no reason was found."""
        return not self.reasons


def verify(
    scene: Scene | DeclaredLattice, certificate: Certificate, config: Config | None = None
) -> Verdict:
    """Check all that a certificate claims, but for being the cheapest.

    A refusal holds if its fallbacks do. Raises `InputError` for a scene that cannot be used.
    """
    check_scene(scene)
    config = in_format(config or _DEFAULTS, certificate.schema_version)
    if isinstance(scene, Scene):
        return verdict_on(Assumed(scene, config), scene_digest(scene), certificate)
    faults = [*claim_faults(certificate, config), *declared_faults(scene, certificate, config)]
    return _verdict(certificate, scene_digest(scene), config, faults)


def verdict_on(assumed: Assumed, digest: str, certificate: Certificate) -> Verdict:
    """`verify`, for a caller who has checked the scene, applied the assumptions and hashed it."""
    return _verdict(certificate, digest, assumed.config, faults_in(assumed, certificate))


def _verdict(claim: Certificate, digest: str, config: Config, faults: list[str]) -> Verdict:
    mismatches = []
    if claim.scene_digest and claim.scene_digest != digest:
        mismatches.append("the certificate was made for another scene: the digests differ")
    # A profile of today spells out today's defaults, where that of an old format had its own.
    named = ("", config_digest(config, claim.schema_version), config_digest(config))
    if claim.config_digest not in named:
        mismatches.append("the certificate was made with another configuration: the digests differ")
    found, old = mismatches + faults, is_superseded(claim.schema_version)
    reasons = dict.fromkeys(str(f) for f in found if not (old and isinstance(f, Modelled)))
    return Verdict(tuple(reasons), tuple(dict.fromkeys(str(f) for f in found if f not in reasons)))


def faults_in(assumed: Assumed, claim: Certificate) -> list[str]:
    """Of the certificate of a scene to which the assumptions are applied already."""
    return [*claim_faults(claim, assumed.config), *scene_faults(assumed, claim)]
