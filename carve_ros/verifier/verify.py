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
    config, faults = in_format(config or _DEFAULTS, certificate.schema_version), []
    if certificate.scene_digest and certificate.scene_digest != scene_digest(scene):
        faults.append("the certificate was made for another scene: the digests differ")
    if certificate.config_digest and certificate.config_digest != config_digest(config):
        faults.append("the certificate was made with another configuration: the digests differ")
    if isinstance(scene, Scene):
        faults += faults_in(Assumed(scene, config), certificate)
    else:
        faults += [*claim_faults(certificate, config), *declared_faults(scene, certificate, config)]
    return Verdict(tuple(dict.fromkeys(faults)))


def faults_in(assumed: Assumed, claim: Certificate) -> list[str]:
    """Of the certificate of a scene to which the assumptions are applied already."""
    return [*claim_faults(claim, assumed.config), *scene_faults(assumed, claim)]
