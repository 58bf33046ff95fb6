"""Activation likelihood estimation (Eickhoff 2009, 2012; Turkeltaub 2012)."""

from focibase.methods.ale.contribution import Contribution, contributions
from focibase.methods.ale.correction import Corrected, correct
from focibase.methods.ale.estimation import Estimate, estimate
from focibase.methods.ale.null import NullMaxima, null_block
from focibase.methods.ale.robustness import Remnant, leave_one_out
from focibase.methods.sample import Sample

__all__ = [
    "Contribution",
    "Corrected",
    "Estimate",
    "NullMaxima",
    "Remnant",
    "Sample",
    "contributions",
    "correct",
    "estimate",
    "leave_one_out",
    "null_block",
]
