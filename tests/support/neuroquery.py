"""A simulated literature, and the NeuroQuery paper's equations written out with dense arrays."""

from types import SimpleNamespace

import numpy as np
from scipy import ndimage

from focibase.images import brain_mask
from focibase.methods import grid
from support.samples import jats

# Each topic has a place, words that all its articles may use, and one that few of them do.
TOPICS = {
    "face": ((42, -50, -20), ["face", "face", "portrait"], "prosopagnosia"),
    "speech": ((-50, 18, 16), ["speech", "speech", "sentence"], "aphasia"),
    "pain": ((-2, 10, 40), ["pain", "pain", "heat"], "analgesia"),
    "reward": ((10, 10, -8), ["reward", "reward", "monetary gain"], "jackpot"),
}
FILLER = """apple anchor badge barrel basket blanket bottle bridge bucket button cabin camel candle
canoe carpet castle cellar chimney clock compass cottage cradle curtain desert drum eagle engine
feather fence forest fountain garden glove hammer harbour helmet island jacket kettle ladder lantern
lemon marble meadow mirror needle orchard paddle pebble pencil pillow pocket rabbit ribbon river
saddle shovel spoon statue table tower tunnel umbrella valley wagon window""".split()  # noqa: SIM905


def literature(count, seed=0, shuffle=False):
    """Articles as (fields, foci). With shuffle, the foci have nothing to do with the text."""
    random = np.random.default_rng(seed)
    brain = grid.voxel_centres(np.argwhere(ndimage.binary_erosion(brain_mask(), iterations=2)))
    topics, articles = list(TOPICS.values()), []
    for number in range(count):
        place, words, rare = topics[number % len(topics)]
        place = topics[random.integers(len(topics))][0] if shuffle else place
        abstract = [*words, *random.choice(FILLER, 8), *[rare] * (number % 28 < 4)]
        fields = {
            "title": f"{words[0]}, {random.choice(FILLER)}",
            "abstract": ", ".join(random.permutation(abstract)),
        }
        foci = np.vstack([place + random.normal(0, 4, (3, 3)), random.choice(brain, 3)])
        articles.append((fields, np.rint(foci).astype(int)))
    return articles


def as_files(articles):
    return {
        f"{number}.xml": jats(list(foci), pmid=str(number), title=fields["title"]).replace(
            "We studied working memory with fMRI.", fields["abstract"]
        )
        for number, (fields, foci) in enumerate(articles, 1)
    }


def dense_densities(foci_by_article, mask):
    """Section 4.1.4: articles × voxels, on every second voxel of the standard grid."""
    coarse, rows = mask[::2, ::2, ::2], []
    for foci in foci_by_article:
        peaks = np.zeros(coarse.shape)
        np.add.at(peaks, tuple(np.rint((foci - [90, -126, -72]) / [-4, 4, 4]).astype(int).T), 1)
        density = ndimage.gaussian_filter(peaks, 9 / 2.354820045 / 4, mode="constant")[coarse]
        rows.append(density / density.sum())
    return np.array(rows)


def dense_ridge(x, y, penalties, w=None):
    """Eq. 3 to 9 and 15. The intercept is a further column, without a penalty."""
    n, v = x.shape
    design, fits = np.column_stack([x, np.ones(n)]), []
    for penalty in penalties:
        ridge = np.diag([*(penalty * (np.ones(v) if w is None else w)), 0])
        m = np.linalg.solve(design.T @ design + ridge, design.T)
        hat = design @ m
        variance = ((y - hat @ y) ** 2).mean(axis=0)
        gcv = variance.sum() / (1 - np.trace(hat) / n) ** 2
        loo = np.mean(((y - hat @ y) ** 2).sum(axis=1) / (1 - np.diag(hat)) ** 2)
        fits.append(SimpleNamespace(penalty=penalty, m=m, variance=variance, gcv=gcv, loo=loo))
    best = min(fits, key=lambda fit: fit.loo)
    best.errors, best.gcv_errors = [fit.loo for fit in fits], [fit.gcv for fit in fits]
    best.b, best.intercept, best.m = best.m[:-1] @ y, best.m[-1] @ y, best.m[:-1]
    return best


def dense_algorithm_1(x, y, penalties):
    plain = dense_ridge(x, y, penalties)
    variances = np.outer((plain.m**2).sum(axis=1), plain.variance)
    plain.energies = ((plain.b / (np.sqrt(variances) + np.sqrt(variances.mean()))) ** 2).sum(axis=1)
    cutoff = plain.energies.mean() + 2 * plain.energies.std()
    selected = np.flatnonzero(plain.energies > cutoff + 0.001)
    w = 1 / (plain.energies[selected] - cutoff)
    fit = dense_ridge(x[:, selected], y, penalties, w / w.min())
    fit.selected, fit.w = selected, w / w.min()
    return plain, fit


def dense_smoothing(embeddings, alpha=0.1):
    """Eq. 22 and 23."""
    a = embeddings.astype(float) @ embeddings.T
    return (1 - alpha) * np.eye(len(a)) + alpha * a / np.maximum(a.sum(axis=1)[:, None], 1e-300)


def dense_z(fit, x):
    """Eq. 17."""
    return x @ fit.b / np.maximum(np.sqrt(((x @ fit.m) ** 2).sum() * fit.variance), 1e-300)


def peak_of(image):
    values = image.get_fdata()
    return grid.voxel_centres(np.unravel_index(values.argmax(), values.shape))


def places_as_labels(radius=12):
    """A ball around each topic's place, numbered from 1."""
    centres = grid.voxel_centres(np.indices(grid.SHAPE).reshape(3, -1).T).reshape(*grid.SHAPE, 3)
    balls = [np.linalg.norm(centres - place, axis=-1) <= radius for place, _, _ in TOPICS.values()]
    return sum(label * ball for label, ball in enumerate(balls, 1)).astype(np.int16)


def mixed_literature(count, seed=0):
    """Articles on one or two topics, with the words and foci of each."""
    random, topics, articles = np.random.default_rng(seed), list(TOPICS.values()), []
    for number in range(count):
        own = [topics[number % 4]] + [topics[(number + 1 + number // 20 % 3) % 4]] * (
            number % 5 == 0
        )
        words = [word for _, each, _ in own for word in each] + list(random.choice(FILLER[:20], 4))
        fields = {"title": own[0][1][0], "abstract": ", ".join(random.permutation(words))}
        foci = np.vstack([place + random.normal(0, 4, (4, 3)) for place, _, _ in own])
        articles.append((fields, np.rint(foci).astype(int)))
    return articles
