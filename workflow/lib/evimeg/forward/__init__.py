"""Lead fields: what each channel reads from a unit current dipole."""

from evimeg.forward.bem import BoundaryElements
from evimeg.forward.model import ForwardModel, ForwardSettings, forward_model, update_leadfield
from evimeg.forward.shell import SingleShell
from evimeg.forward.sphere import LocalSpheres, SingleSphere

__all__ = [
    "BoundaryElements",
    "ForwardModel",
    "ForwardSettings",
    "LocalSpheres",
    "SingleShell",
    "SingleSphere",
    "forward_model",
    "update_leadfield",
]
