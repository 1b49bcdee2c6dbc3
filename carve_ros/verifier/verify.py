"""The verifier's entry: which checks a certificate must pass, and in what order."""

from dataclasses import dataclass

from carve_ros.core.traffic.assumed import Assumed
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
    if isinstance(scene, Scene):
        return verdict_on(Assumed(scene, config), scene_digest(scene), certificate)
    faults = [*claim_faults(certificate, config), *declared_faults(scene, certificate, config)]
    return _verdict(certificate, scene_digest(scene), config, faults)


def verdict_on(assumed: Assumed, digest: str, certificate: Certificate) -> Verdict:
    """`verify`, for a caller who has checked the scene, applied the assumptions and hashed it."""
    config = in_format(assumed.config, certificate.schema_version)
    if config is not assumed.config:
        assumed = Assumed(assumed.given, config)
    return _verdict(certificate, digest, config, faults_in(assumed, certificate))


def _verdict(claim: Certificate, digest: str, config: Config, faults: list[str]) -> Verdict:
    mismatches = []
    if claim.scene_digest and claim.scene_digest != digest:
        mismatches.append("the certificate was made for another scene: the digests differ")
    if claim.config_digest and claim.config_digest != config_digest(config):
        mismatches.append("the certificate was made with another configuration: the digests differ")
    return Verdict(tuple(dict.fromkeys(mismatches + faults)))


def faults_in(assumed: Assumed, claim: Certificate) -> list[str]:
    """Of the certificate of a scene to which the assumptions are applied already."""
    return [*claim_faults(claim, assumed.config), *scene_faults(assumed, claim)]
