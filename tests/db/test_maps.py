import numpy as np
import pytest

from focibase.db.maps import load_map, store_map
from focibase.methods import grid
from support.samples import ingest, scalar, sleuth


@pytest.mark.parametrize("background", [0, 1])
@pytest.mark.parametrize("dtype", ["float32", "float64", "int32"])
def test_python_and_sql_read_back_every_value_exactly(lab, owner, dtype, background):
    random = np.random.default_rng(0)
    values = np.frombuffer(random.bytes(2400), dtype=dtype).copy()
    if dtype != "int32":
        # A float32 map holds no subnormal number; one makes a map float64.
        tiny = np.finfo(dtype).tiny if dtype == "float32" else 5e-324
        values[~(np.abs(values) >= tiny)] = np.nan
        values[:6] = [np.inf, -np.inf, np.nan, tiny, -tiny, 1 - background]
    places = 1 + random.choice(3 * 109 * 91, len(values), replace=False)
    places[-1] = np.prod(grid.SHAPE) - 1
    volume = np.full(grid.SHAPE, background, dtype=dtype)
    volume.flat[places] = values
    job_id = ingest(lab, sleuth(("A", 10, [(1, 2, 3)]))).job_id
    with owner.connect().database.transaction() as connection:
        store_map(connection, job_id, "map", volume, "Random bits")
    with lab.database.transaction() as connection:
        loaded = load_map(connection, scalar(lab, "select id from maps"))
    np.testing.assert_array_equal(loaded, volume, strict=True)

    asked = np.r_[places, places - 1, 50 * 109 * 91]
    x, y, z = grid.voxel_centres(np.column_stack(np.unravel_index(asked, grid.SHAPE))).T
    rows = lab.rows(
        """select map_value(id, x, y, z) from maps,
           unnest(cast(:x as float8[]), cast(:y as float8[]), cast(:z as float8[]))
               with ordinality as p(x, y, z, number)
           order by number""",
        x=x,
        y=y,
        z=z,
    )
    np.testing.assert_array_equal(np.ravel(rows.values), volume.flat[asked])
