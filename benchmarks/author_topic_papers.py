"""The author-topic papers' two applications, run as jobs, and the first with shuffled tasks.

    uv run python benchmarks/author_topic_papers.py [thought] [authors] [shuffled] [junction]

With --out DIR, each job's maps, tables and report are saved.
"""

import argparse
import random
import re
import tempfile
from pathlib import Path

import focibase
from labs import scratch_lab
from peers import data_folder

THOUGHT = "self-generated-thought/SelfGeneratedThought_AllCoordinates.txt"
JUNCTION = (-39, 6, 30)


def run(lab: "focibase.Lab", source: Path, **parameters: object) -> "focibase.Result":
    lab.ingest(source, space="MNI" if source.is_file() else None).wait()
    return lab.submit(focibase.AuthorTopic(**parameters), lab.snapshot("all")).result()


def thought(lab: "focibase.Lab") -> "focibase.Result":
    return run(lab, data_folder() / THOUGHT, components=[1, 2, 3, 4], restarts=40, folds=10)


def authors(lab: "focibase.Lab") -> "focibase.Result":
    """With the mask and the bound of the authors' program."""
    mask = data_folder() / "published/author-topic/MNI_mask_conformed.2mm.0.1.nii.gz"
    return run(lab, data_folder() / THOUGHT, restarts=20, mask=mask, bound="normal")


def shuffled(lab: "focibase.Lab") -> "focibase.Result":
    """Tasks say nothing of foci here, so whatever is found is the model's own doing."""
    pieces = re.split(r"(//Task:.*)", (data_folder() / THOUGHT).read_text())
    pieces[1::2] = random.Random(0).sample(pieces[1::2], len(pieces) // 2)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shuffled.txt")
        path.write_text("".join(pieces))
        return run(lab, path, components=[1, 2, 3], restarts=5, folds=10)


def junction(lab: "focibase.Lab") -> "focibase.Result":
    parameters = {"authors": "experiments", "point": JUNCTION, "radius": 6}
    return run(lab, data_folder() / "neurosynth", components=[1, 2, 3, 4], restarts=3, **parameters)


def show(result: "focibase.Result") -> None:
    print(result)
    for name in ("model_selection", "components", "solutions", "restarts"):
        table = result.tables[name]
        table = table.groupby("k").sweeps.describe() if name == "restarts" else table
        print(table.to_string(float_format="{:.2f}".format), end="\n\n")
    print(result.tables["task_loadings"].query("k in (2, 3)").round(2).to_string(index=False))
    if "perplexity" in result.tables:
        folds = result.tables["perplexity"].pivot(
            index=["k", "fold"], columns="algorithm", values="perplexity"
        )
        print("Folds in which CVB beats EM:", (folds.cvb < folds.em).groupby("k").sum().to_dict())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (thought, authors, shuffled, junction)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--out", type=Path)
    parser.add_argument("--processes", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        with scratch_lab(arguments.processes) as lab:
            result = parts[name](lab)
            show(result)
            if arguments.out:
                result.save(arguments.out / name)
