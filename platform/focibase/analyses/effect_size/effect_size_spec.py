"""The effect-size analysis, and what is checked when it is submitted."""

from typing import TYPE_CHECKING, Any, ClassVar

from sqlalchemy import Connection

from focibase.analyses.effect_size.parameters import EffectParameters

if TYPE_CHECKING:
    from focibase.analyses.effect_size.model import EffectSizeModel
    from focibase.db.arrays import Arrays
    from focibase.db.results import StoredResult


class EffectSize(EffectParameters):
    """Random-effects meta-analysis of Hedges' g from peaks, with moderators and bias tests.

    >>> job = lab.submit(focibase.EffectSize(moderators=["mean_age"]), snapshot)
    """

    method: ClassVar[str] = "effect-size"
    unconcerned_by: ClassVar[str | None] = r"has [\d,]+ (deactivation|experiments? without foci)"

    def caveats(self, connection: Connection, snapshot_id: int) -> tuple[dict[str, Any], list[str]]:
        """Also refuses what cannot run, as one reading of the snapshot serves both ends."""
        from focibase.analyses.effect_size.checking import check

        return {}, check(connection, snapshot_id, self)

    def load_model(self, arrays: "Arrays", result: "StoredResult") -> "EffectSizeModel":
        from focibase.analyses.effect_size.model import EffectSizeModel

        return EffectSizeModel(arrays, result)
