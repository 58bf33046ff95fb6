"""The order of screening beside ASReview's, the stopping rule, and the wait for a record.

python benchmarks/screening.py [real] [made] [waits]
"""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from focibase.corpus.screening.ranking import Ranker
from focibase.corpus.screening.stopping import chance_of_missing
from peers import ONE_CORE, peer_python
from screening_sets import Search, made_searches, real_searches

ASREVIEW = "asreview==3.0.8"


def our_order(search: Search, ranker: Ranker, start: list[int], question: str | None) -> list[int]:
    """Read the best-scored record and refit, until every inclusion is found and the rule stops."""
    order, labels = list(start), search.labels
    has_stopped = False
    while not (has_stopped and labels[order].sum() == labels.sum()):
        read = np.array(order, dtype=int)
        scores = ranker.scores([*read[labels[read]]], [*read[~labels[read]]], question)
        scores[read] = -np.inf
        order.append(int(scores.argmax()))
        has_stopped = has_stopped or chance_of_missing(labels[order], len(labels)) < 0.05
    return order


def asreview_orders(search: Search, starts: list[list[int]]) -> list[list[int]]:
    task = {"titles": search.titles, "abstracts": search.abstracts, "starts": starts}
    reply = subprocess.run(
        [peer_python("asreview", ASREVIEW), Path(__file__).with_name("screening_asreview_side.py")],
        input=json.dumps(task | {"labels": search.labels.astype(int).tolist()}),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        env=os.environ | ONE_CORE,
    )
    return list(json.loads(reply.stdout))


def loss_and_saving(search: Search, order: list[int], known: int) -> tuple[float, float]:
    """ASReview's loss and WSS@95, over the records that were not known at the start."""
    labels = search.labels[order[known:]]
    total, relevant = len(search.labels) - known, labels.sum()
    found = np.cumsum(np.pad(labels, (0, total - len(labels))))
    best = relevant * (total - (relevant - 1) / 2)
    loss = (best - found.sum()) / (relevant * (total - relevant))
    return loss, 0.95 - (np.argmax(found >= 0.95 * relevant) + 1) / total


def at_the_stop(search: Search, order: list[int]) -> tuple[float, float]:
    """The recall, and the share of records left unread, when p first falls below 0.05."""
    labels, total = search.labels[order], len(search.labels)
    read = next(n for n in range(len(order) + 1) if chance_of_missing(labels[:n], total) < 0.05)
    return labels[:read].sum() / search.labels.sum(), 1 - read / total


def compare(search: Search, seeds: range) -> tuple[float, float]:
    ranker, starts = Ranker(search.texts), [search.start(seed) for seed in seeds]
    orders = [our_order(search, ranker, start, None) for start in starts]
    ours, theirs = (
        np.array([loss_and_saving(search, order, 2) for order in each])
        for each in (orders, asreview_orders(search, starts))
    )
    asked = loss_and_saving(search, our_order(search, ranker, [], search.question), 0)
    recalls, saved = np.transpose([at_the_stop(search, order) for order in orders])
    print(
        f"{search.name} ({len(search.labels)} records, {search.labels.sum()} included): "
        f"loss {ours[:, 0].mean():.4f}, ASReview {theirs[:, 0].mean():.4f}, lower in "
        f"{(ours[:, 0] < theirs[:, 0]).sum()} of {len(seeds)}; WSS@95 {ours[:, 1].mean():.2f}, "
        f"ASReview {theirs[:, 1].mean():.2f}; loss from the question alone {asked[0]:.4f}. "
        f"The rule kept 95% in {(recalls >= 0.95).sum()} (lowest {recalls.min():.3f}), "
        f"and saved {saved.mean():.1%}",
        flush=True,
    )
    return ours[:, 0].mean(), theirs[:, 0].mean()


def waits(searches: list[Search]) -> None:
    """20,000 texts, each of ten sentences from real abstracts."""
    sentences = [part for search in searches for text in search.texts for part in text.split(". ")]
    random = np.random.default_rng(0)
    texts = [
        ". ".join(sentences[at] for at in row)
        for row in random.integers(len(sentences), size=(20_000, 10))
    ]
    labels = (random.random(8000) < np.linspace(0.3, 0, 8000)).tolist()
    included, excluded = ([i for i, x in enumerate(labels) if x is kind] for kind in (True, False))
    start = time.process_time()
    ranker = Ranker(texts)
    built = time.process_time()
    ranker.scores(included, excluded, searches[0].question)
    scored = time.process_time()
    chance_of_missing(labels, len(texts))
    print(
        f"20,000 records, 8,000 decided, in CPU seconds: features {built - start:.1f}, "
        f"scores {scored - built:.3f}, stopping rule {time.process_time() - scored:.3f}"
    )


def main() -> None:
    for part in sys.argv[1:] or ["real", "made", "waits"]:
        if part == "waits":
            waits(real_searches())
            continue
        # The settings were chosen with seeds from 100 up.
        searches, starts = {"real": (real_searches, 10), "made": (made_searches, 1)}[part]
        ours, theirs = np.mean([compare(search, range(starts)) for search in searches()], axis=0)
        print(f"Mean loss {ours:.4f}, ASReview {theirs:.4f}, ratio {ours / theirs:.2f}")


if __name__ == "__main__":
    main()
