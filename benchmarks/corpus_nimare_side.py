"""NiMARE's side of corpus.py. Runs in NiMARE's own environment and prints JSON."""

import json
import sys
import time
from pathlib import Path

from nimare import io
from nimare.nimads import Studyset


def load_neurosynth(folder: Path) -> dict[str, float]:
    def file(ending: str) -> str:
        return str(next(folder.glob(f"*{ending}")))

    started = time.perf_counter()
    dataset = io.convert_neurosynth_to_dataset(
        file("coordinates.tsv.gz"),
        file("metadata.tsv.gz"),
        {"features": file("features.npz"), "vocabulary": file("vocabulary.txt")},
    )
    return {"seconds": time.perf_counter() - started, "foci": len(dataset.coordinates)}


def count_exports(folder: Path) -> dict[str, list[int]]:
    sleuth = io.convert_sleuth_to_dataset(str(folder / "export.txt"))
    nimads = Studyset(json.loads((folder / "export.json").read_text())).to_dataset()
    return {
        name: [len(dataset.ids), len(dataset.coordinates)]
        for name, dataset in (("sleuth", sleuth), ("nimads", nimads))
    }


if __name__ == "__main__":
    task = {"load": load_neurosynth, "count": count_exports}[sys.argv[1]]
    print(json.dumps(task(Path(sys.argv[2]))))
