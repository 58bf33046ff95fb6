"""The parameters of a decoding."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from focibase.analyses.terms.parameters import Prior, TermAnalysis, Threshold
from focibase.jobs.spec import ImageParameter

_FOR_PEAKS = ("z_threshold", "min_cluster_mm3", "peak_distance", "sphere_radius")


def _three_numbers(value: Any) -> Any:
    if value is None:
        return None
    numbers = value.strip("()[] ").replace(",", " ").split() if isinstance(value, str) else value
    if not hasattr(numbers, "__len__") or len(numbers) != 3:
        raise ValueError(f"it is {value!r}. Give x, y and z in MNI mm, such as [-22, -4, -18].")
    return tuple(numbers)


class Decode(TermAnalysis):
    """Rank all terms by their link to a point, a region or a statistical image.

    >>> lab.submit(focibase.Decode(point=(-22, -4, -18)), snapshot)
    >>> lab.submit(focibase.Decode(region="amygdala.nii.gz"), snapshot)
    >>> lab.submit(focibase.Decode(image="zstat1.nii.gz", approach="correlation"), snapshot)
    """

    method: ClassVar[str] = "decode"

    point: Annotated[tuple[float, float, float] | None, BeforeValidator(_three_numbers)] = Field(
        None, description="An MNI point."
    )
    region: ImageParameter | None = Field(None, description="An image's non-zero voxels.")
    image: ImageParameter | None = Field(None, description="A z map in MNI space, any voxel size.")
    approach: Literal["peaks", "correlation"] = Field(
        "peaks", description="For an image: peaks, or correlation with each term's map."
    )
    radius: float | None = Field(
        None, ge=0, le=30, description="A focus this near counts, in mm: 10, or 0 for a region."
    )
    prior: Prior = 0.5
    threshold: Threshold = 0.001
    top: int | None = Field(
        None, ge=1, le=10**9, description="Terms to report: all, but for peaks 8 (one cluster: 3)."
    )
    negative: bool = Field(False, description="Decode the image with its sign reversed.")
    z_threshold: float | None = Field(
        None, ge=0, description="Forms clusters: 3.1, or 0 if the image is thresholded already."
    )
    min_cluster_mm3: float = Field(0, ge=0, description="Smaller clusters are left out.")
    peak_distance: float = Field(30, ge=2, description="Between a cluster's maxima, in mm.")
    sphere_radius: float = Field(5, ge=0, le=15, description="Around each maximum, in mm.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(each is not None for each in (self.point, self.region, self.image)) != 1:
            raise ValueError("Give one thing to decode: point, region or image.")
        for name in ("approach", "negative", *_FOR_PEAKS):
            if getattr(self, name) != type(self).model_fields[name].default:
                if self.image is None:
                    raise ValueError(f"{name} applies only to an image.")
                if name in _FOR_PEAKS and self.approach != "peaks":
                    raise ValueError(f"{name} applies only to the approach peaks.")
        if self.region is None and self.reach < 2:
            raise ValueError(f"radius is {self.reach:g}. A point or an image needs 2 mm or more.")
        return self

    @property
    def reach(self) -> float:
        """The radius in use, in mm."""
        return (0.0 if self.region else 10.0) if self.radius is None else self.radius

    @property
    def way(self) -> str:
        """point, region, peaks or correlation."""
        return "point" if self.point else "region" if self.region else self.approach
