"""Say what has changed in the data and in the clusters since a protocol's last run."""

import math
from typing import Any

from focibase.client.lab import Lab
from focibase.client.result import Result
from focibase.client.snapshot import Snapshot
from focibase.reports.phrases import place
from focibase.wording import counted, listed

Record = dict[str, Any]

_SAME_PEAK_MM = 8  # two clusters are one if a local maximum of each lies this near


def record_of(lab: Lab, snapshots: dict[str, Snapshot], results: dict[str, Result]) -> Record:
    [(lab_id,)] = lab.rows("select id::text from lab").values
    return {
        "lab": lab_id,
        "selections": {
            name: {"snapshot": each.name, "hash": each.content_hash, **each.counts}
            for name, each in snapshots.items()
        },
        "analyses": {
            name: result.provenance | {"warnings": result.warnings, "clusters": _clusters(result)}
            for name, result in results.items()
        },
    }


def changes_since(lab: Lab, earlier: Record | None, now: Record) -> list[str]:
    if earlier is None:
        return []
    lines = []
    for kind, noun in (("selections", "Selection"), ("analyses", "Analysis")):
        for name in earlier[kind] | now[kind]:
            before, after = earlier[kind].get(name), now[kind].get(name)
            if before is None or after is None:
                found = ["new" if after else "no longer in the protocol"]
            elif kind == "selections":
                found = _in_data(lab, before, after)
            else:
                found = _in_analysis(before, after)
            lines += [f"{noun} {name}: {text}." for text in found]
    return lines or ["Nothing has changed in the data or the results since the last run."]


def _clusters(result: Result) -> list[Record] | None:
    """None for a method that has none."""
    needed = {"cluster", "x", "y", "z"}
    table = result.tables.get("clusters")
    if table is None or not needed | {"volume_mm3"} <= set(table):
        return None
    peaks = result.tables.get("peaks", table)
    peaks = peaks if needed <= set(peaks) else table
    return [
        {
            "mm3": float(row.volume_mm3),
            "peaks": [
                [float(row.x), float(row.y), float(row.z)],
                *peaks[peaks.cluster == row.cluster][["x", "y", "z"]].to_numpy(float).tolist(),
            ],
        }
        for row in table.itertuples()
    ]


def _in_data(lab: Lab, before: Record, after: Record) -> list[str]:
    if before["hash"] == after["hash"]:
        return []
    sizes = [
        f"{before[name]:,} → {after[name]:,} {name}"
        for name in ("articles", "experiments", "foci")
        if before[name] != after[name]
    ]
    lines = [", ".join(sizes) or "as many experiments and foci as before, but not the same"]
    query = "select from snapshots where name = :name and content_hash = :hash"
    if lab.rows(query, name=before["snapshot"], hash=before["hash"]).values:
        rows = lab.get_snapshot(before["snapshot"]).diff(after["snapshot"])
        for change in ("added", "removed"):
            if names := list(rows.name[rows.change == change]):
                lines.append(f"{change} {listed(f'“{name}”' for name in names)}")
        edited = rows[rows.change == "changed"].groupby("experiment_id")
        if described := [f"“{part.name.iloc[0]}” ({listed(part.field, 3)})" for _, part in edited]:
            lines.append(f"changed {listed(described)}")
    return lines


def _in_analysis(before: Record, after: Record) -> list[str]:
    if (before["id"], before["finished_at"]) == (after["id"], after["finished_at"]):
        return []
    was, now = (
        {"method": run["kind"], "focibase": run["engine_version"], **run["parameters"]}
        for run in (before, after)
    )
    lines = [f"{key} {was[key]} → {now[key]}" for key in now if was.get(key, now[key]) != now[key]]
    if before["clusters"] is None or after["clusters"] is None:
        return [*lines, "it was run again"]
    return lines + _in_clusters(before["clusters"], after["clusters"])


def _in_clusters(before: list[Record], after: list[Record]) -> list[str]:
    def are_one(first: Record, second: Record) -> bool:
        return any(
            math.dist(a, b) <= _SAME_PEAK_MM for a in first["peaks"] for b in second["peaks"]
        )

    def named(cluster: Record) -> str:
        return f"the cluster at {place(*cluster['peaks'][0])}"

    lines = [
        f"{named(old)}, of {old['mm3']:,.0f} mm³, is gone"
        for old in before
        if not any(are_one(old, new) for new in after)
    ]
    for new in after:
        sizes = [old["mm3"] for old in before if are_one(old, new)]
        if not sizes:
            lines.append(f"{named(new)}, of {new['mm3']:,.0f} mm³, is new")
        elif sizes != [new["mm3"]]:
            had = " + ".join(f"{size:,.0f}" for size in sizes)
            lines.append(f"{named(new)} went from {had} to {new['mm3']:,.0f} mm³")
    return lines or [f"it was run again, and has the same {counted(len(after), 'cluster')}"]
