"""A scope's snapshots and jobs, and the way from a cluster back to the printed rows."""

from collections import defaultdict

from focibase.client.reviewing.scopes import Row, Scope, read, read_one
from focibase.client.session import Session
from focibase.errors import NotFound

NEAR_MM = 10
MOST_EXPERIMENTS = 100

_SNAPSHOTS = """own as (
    select id from snapshots where :name::text is null or selection -> 'collection' ? :name)"""


def list_snapshots(lab: Session, scope: Scope) -> list[Row]:
    query = f"""with {_SNAPSHOTS} select * from snapshots where id in (select id from own)
                order by id desc limit 200"""
    return read(lab, query, name=scope.collection)


def find_snapshot(lab: Session, snapshot_id: int) -> Row:
    query = "select * from snapshots where id = :id"
    snapshot = read_one(lab, f"snapshot {snapshot_id}", query, id=snapshot_id)
    query = "select * from snapshot_inclusion where snapshot_id = :id and stage = 'left out'"
    return snapshot | {"left_out": read(lab, query, id=snapshot_id)}


def free_name(lab: Session, scope: Scope) -> str:
    """For the scope's next snapshot."""
    taken = set(shelf_names(lab)["snapshot"])
    names = (f"{scope.collection or 'all'}-v{number}" for number in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def list_jobs(
    lab: Session, scope: Scope, *, analyses: bool, snapshot: int | None = None, limit: int = 50
) -> list[Row]:
    """Newest first: the analyses, or else the jobs that brought files in."""
    return read(
        lab,
        f"""with {_SNAPSHOTS}
            select s.*, j.summary from job_states s join jobs j using (id)
            where case when :analyses then j.snapshot_id in (select id from own)
                       else j.snapshot_id is null
                            and (:name::text is null or j.spec ->> 'collection' = :name) end
              and (:snapshot::bigint is null or j.snapshot_id = :snapshot)
            order by id desc limit :limit""",
        name=scope.collection,
        analyses=analyses,
        snapshot=snapshot,
        limit=limit,
    )


def job_state(lab: Session, job_id: int) -> Row:
    lab._heal()
    query = """select s.*, j.summary, j.warnings, j.snapshot_id
               from job_states s join jobs j using (id) where id = :id"""
    return read_one(lab, f"job {job_id}", query, id=job_id)


def shelf_names(lab: Session) -> dict[str, list[str]]:
    """What the parameters that name something can be set to."""
    [names] = read(
        lab,
        """select array(select name from snapshots order by id desc) as snapshot,
                  array(select name from atlases order by name) as atlas,
                  array(select name from vocabularies order by name) as vocabulary""",
    )
    return names


def clusters_of(lab: Session, job_id: int) -> list[Row]:
    """Of any method whose table `clusters` numbers them and gives their peaks."""
    query = """select quote_ident(relation) as relation, columns from job_tables
               where job_id = :id and name = 'clusters' and columns @> '{cluster,x,y,z}'"""
    for table in read(lab, query, id=job_id):
        query = f"select * from {table['relation']} where job_id = :id order by cluster limit 200"
        found = read(lab, query, id=job_id)
        return found if len({row["cluster"] for row in found}) == len(found) else []
    return []


def behind_cluster(lab: Session, job: Row, number: int) -> tuple[Row, list[Row]]:
    """The experiments as they were analysed, each with its foci in the cluster or else nearest.

    A method that gives experiments no shares has those with a focus near the peak.
    """
    cluster = next((c for c in clusters_of(lab, job["id"]) if c["cluster"] == number), None)
    if cluster is None:
        raise NotFound(f"Job {job['id']} has no cluster {number}.")
    values = {"job": job["id"], "cluster": number, "limit": MOST_EXPERIMENTS}
    values |= {axis: float(cluster[axis]) for axis in "xyz"}
    columns = (
        "v.id, v.experiment_id, v.article_id, v.name, v.sample_size, count(*) over () as total"
    )
    experiments = read(
        lab,
        f"""select {columns}, c.share from contributions c join revisions v on v.id = c.revision_id
            where job_id = :job and cluster = :cluster and (share >= 0.005 or foci_inside > 0)
            order by share desc, v.id limit :limit""",
        **values,
    ) or read(
        lab,
        f"""select {columns}, null as share
            from experiments_near(:snapshot, :x, :y, :z, {NEAR_MM}) n
            join snapshot_experiments s
                on (s.snapshot, s.experiment_id) = (:snapshot, n.experiment_id)
            join revisions v on v.id = s.revision_id order by n.distance, v.id limit :limit""",
        snapshot=job["snapshot"],
        **values,
    )
    rows = read(
        lab,
        """select * from (
               select f.*, coalesce(a.label, a.title) as label, distance,
                      o.source, o.source_table, o.source_text, o.page,
                      rank() over (partition by f.revision_id order by distance),
                      map_value(m.id, x, y, z) = :cluster as inside
               from revision_foci f join focus_origins o using (revision_id, position)
               join revisions v on v.id = f.revision_id
               join article_entries a on a.id = v.article_id
               left join maps m on m.job_id = :job and m.name = 'cluster_labels',
               sqrt((x - :x) ^ 2 + (y - :y) ^ 2 + (z - :z) ^ 2) distance
               where f.revision_id = any(:revisions::bigint[])
           ) placed where inside or rank = 1 order by distance""",
        revisions=[experiment["id"] for experiment in experiments],
        **values,
    )
    foci = defaultdict(list)
    for focus in rows:
        foci[focus["revision_id"]].append(focus)
    return cluster, [each | {"foci": foci[each["id"]]} for each in experiments]
