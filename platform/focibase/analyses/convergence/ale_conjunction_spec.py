"""The parameters of an ALE conjunction."""

from typing import ClassVar

from focibase.analyses.convergence.parameters import DefaultSampleSize, PairedAnalysis


class ALEConjunction(PairedAnalysis):
    """Where the ALE analyses of two snapshots are both significant.

    >>> job = lab.submit(focibase.ALEConjunction(other="verbal"), "spatial")
    """

    method: ClassVar[str] = "ale-conjunction"

    default_sample_size: DefaultSampleSize = None
