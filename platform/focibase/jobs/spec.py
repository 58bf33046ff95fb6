"""What all analysis specs share, and how a method's name leads to its modules."""

import hashlib
import importlib
import os
import pkgutil
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from sqlalchemy import Connection

from focibase.errors import UsageError
from focibase.jobs import specs
from focibase.parameters import Parameters
from focibase.wording import choices

if TYPE_CHECKING:
    from focibase.db.arrays import Arrays
    from focibase.jobs.result import Result


class StoredImage(BaseModel):
    """An image passed as a parameter. Its arrays reach the workers through the database."""

    model_config = ConfigDict(frozen=True)

    name: str
    sha256: str
    arrays: bytes | None = Field(None, exclude=True, repr=False)  # set until it is submitted


def read_image_parameter(source: Any) -> Any:
    if isinstance(source, StoredImage | dict):
        return source
    from focibase.db.arrays import pack_arrays
    from focibase.images import read_volume

    volume = read_volume(source)
    name = Path(source).name if isinstance(source, str | os.PathLike) else "an image in memory"
    if not volume.data.any():
        raise UsageError(f"Every voxel of {name} is zero. Check the image.")
    parts = (str(volume.data.shape).encode(), volume.affine.tobytes(), volume.data.tobytes())
    digest = hashlib.sha256(b"".join(parts)).hexdigest()
    return StoredImage(name=name, sha256=digest, arrays=pack_arrays(volume._asdict()))


# A path or a nibabel image.
ImageParameter = Annotated[StoredImage, BeforeValidator(read_image_parameter)]
# A Snapshot or its name. List the field in snapshot_fields too.
SnapshotParameter = Annotated[str, BeforeValidator(lambda value: getattr(value, "name", value))]


class Analysis(Parameters):
    method: ClassVar[str]
    snapshot_fields: ClassVar[tuple[str, ...]] = ()

    seed: int = Field(0, ge=0, lt=2**63, description="All random draws derive from it.")
    mask: ImageParameter | None = Field(
        None, description="An image whose non-zero voxels are analysed; else the MNI brain."
    )

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        """Called at submit. Refuse what cannot run, and pin names to what they mean now."""
        return self

    def load_model(self, arrays: "Arrays", result: "Result") -> Any:
        """What result.model gives. Methods that store a model wrap its arrays here."""
        return arrays


def method_names() -> list[str]:
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(specs.__path__)]


def module_for(package: str, kind: str) -> ModuleType:
    """A method's spec, recipe and report are modules of one name in three packages."""
    return importlib.import_module(f"{package}.{kind.replace('-', '_')}")


def spec_class(method: str) -> type[Analysis]:
    if method not in method_names():
        raise UsageError(f'There is no method "{method}". {choices(method, method_names())}')
    members = vars(module_for(specs.__name__, method)).values()
    return next(
        member
        for member in members
        if isinstance(member, type) and vars(member).get("method") == method
    )
