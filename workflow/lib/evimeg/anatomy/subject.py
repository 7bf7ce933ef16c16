"""All that is known of one subject's anatomy."""

from dataclasses import dataclass

from evimeg.anatomy.cortex import Cortex
from evimeg.anatomy.head import Head
from evimeg.geometry import Transform


@dataclass(frozen=True, eq=False)
class Anatomy:
    """The full `cortex`, the `sources` chosen from it, and the `head`, in surface RAS.

    `head_to_mri` is the template's head frame laid on this cortex. It orients generated arrays
    and figures, and is no coregistration of a recording.
    """

    cortex: Cortex
    sources: Cortex
    head: Head
    head_to_mri: Transform
