"""Keep atlases in the database, where every worker finds them."""

from typing import TYPE_CHECKING

from sqlalchemy import Connection

from focibase.db.arrays import pack_arrays, unpack_arrays
from focibase.db.bulk import copy_mappings
from focibase.db.connection import driver, run
from focibase.db.models.atlases import AtlasRegion
from focibase.errors import FocibaseError, NotFound
from focibase.parameters import check_name
from focibase.wording import choices

if TYPE_CHECKING:
    from focibase.atlases.reading import Atlas


def add_atlas(connection: Connection, name: str, atlas: "Atlas", source: str, author: str) -> None:
    """Adding the same again does nothing."""
    check_name(name, "label atlas")
    content_hash = atlas.content_hash
    added = run(
        connection,
        """insert into atlases (name, content_hash, source, author)
           values (:name, :hash, :source, :author) on conflict do nothing returning name""",
        name=name,
        hash=content_hash,
        source=source,
        author=author,
    ).scalar()
    if added:
        arrays = pack_arrays(atlas.volume._asdict())
        driver(connection).execute("insert into atlas_images values (%s, %b)", (name, arrays))
        rows = [{"atlas": name, "label": k, "region": v} for k, v in atlas.regions.items()]
        copy_mappings(connection, AtlasRegion, rows)
    elif atlas_hash(connection, name) != content_hash:
        raise FocibaseError(f'Another atlas is named "{name}". Delete it, or choose another name.')


def atlas_hash(connection: Connection, name: str) -> str:
    rows = run(connection, "select name, content_hash from atlases")
    hashes = {row.name: row.content_hash for row in rows}
    if name not in hashes:
        raise NotFound(
            f'There is no atlas "{name}". {choices(name, hashes)} `focibase add-atlas` adds one.'
        )
    return str(hashes[name])


def region_names(connection: Connection, name: str) -> dict[int, str]:
    query = "select label, region from atlas_regions where atlas = :name"
    return {row.label: row.region for row in run(connection, query, name=name)}


def load_atlas(connection: Connection, name: str, content_hash: str) -> "Atlas":
    from focibase.atlases.reading import Atlas
    from focibase.images import Volume

    query = """select arrays from atlases a join atlas_images on atlas = name
               where name = %s and content_hash = %s for share of a"""
    row = driver(connection).execute(query, [name, content_hash], binary=True).fetchone()
    if row is None:
        raise FocibaseError(f'The atlas "{name}" was deleted after this job was submitted.')
    return Atlas(Volume(**unpack_arrays(row[0])), region_names(connection, name))


def delete_atlas(connection: Connection, name: str) -> None:
    atlas_hash(connection, name)
    run(connection, "delete from atlases where name = :name", name=name)
