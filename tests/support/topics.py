"""Data drawn from the author-topic model, and its equations transcribed with plain loops."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from focibase.methods.author_topic.activations import LANE_FLAGS, Activations
from support.samples import sleuth

# Three networks of three places each, in MNI mm.
NETWORKS = np.array(
    [
        [(-44, 20, 24), (-52, -40, 4), (-4, 12, 50)],
        [(40, -48, 46), (-30, -58, 48), (30, 0, 52)],
        [(0, 52, 0), (0, -56, 26), (24, -20, -16)],
    ]
)
TASK_THETA = np.array(
    [
        [1.0, 0.0, 0.0],
        [0.0, 1.0, 0.0],
        [0.0, 0.0, 1.0],
        [0.7, 0.3, 0.0],
        [0.0, 0.4, 0.6],
        [0.3, 0.2, 0.5],
    ]
)


@dataclass
class Simulation:
    foci: list
    tasks_of: list
    networks: list  # the one that each focus came from
    counts: np.ndarray  # (tasks, networks): how many foci came from each pair

    @property
    def theta(self):
        """As it fell out in this sample, which is all that a fit can know."""
        return self.counts / self.counts.sum(axis=1, keepdims=True)

    @property
    def mixtures(self):
        k = self.counts.shape[1]
        return np.array([np.bincount(each, minlength=k) / len(each) for each in self.networks])

    def as_sleuth(self, prefix="Experiment"):
        return sleuth(
            *(
                (f"{prefix} {n}", 20, foci, *(f"Task: task {t}" for t in tasks))
                for n, (foci, tasks) in enumerate(zip(self.foci, self.tasks_of, strict=True))
            )
        )


def draw_foci(seed, experiments, theta=TASK_THETA, foci=8, spread=6):
    """Every third experiment has two tasks. A focus takes a task, a network, then a place."""
    random, drawn = np.random.default_rng(seed), Simulation([], [], [], np.zeros(theta.shape))
    for n in range(experiments):
        tasks = np.sort(random.choice(len(theta), 1 + (n % 3 == 0), replace=False))
        sources = random.choice(tasks, foci)
        networks = np.array([random.choice(theta.shape[1], p=theta[t]) for t in sources])
        np.add.at(drawn.counts, (sources, networks), 1)
        drawn.networks.append(networks)
        places = NETWORKS[networks, random.integers(3, size=foci)]
        drawn.foci.append(np.rint(random.normal(places, spread)).astype(int))
        drawn.tasks_of.append(tasks.tolist())
    return drawn


def tiny(seed, authors_of, side=4, most=20, **options):
    """Random images in a box with a few holes."""
    random = np.random.default_rng(seed)
    mask = random.random((side, side, side)) < 0.9
    images = [
        np.sort(random.choice(mask.sum(), random.integers(1, most + 1), replace=False))
        for _ in authors_of
    ]
    authors = max(map(max, authors_of)) + 1
    return Activations([i.astype(np.int32) for i in images], authors_of, authors, mask, **options)


def batches_of(data):
    """The activations, as (experiment, voxel), in the groups that a sweep updates together."""
    voxel_at = {place: v for v, place in enumerate(zip(*data.places, strict=True))}
    batches = data.batches
    return [
        [
            (int(experiment), voxel_at[batches.cube[entry], lane])
            for entry in range(*batches.first_entry[batch : batch + 2])
            for lane in np.flatnonzero(LANE_FLAGS[batches.lanes[entry]])
        ]
        for batch, experiment in enumerate(batches.experiment)
    ]


def phi_of(q):
    """The kernel's φ as {(experiment, voxel): (all authors, K)}."""
    data, batches, phi = q.data, q.data.batches, {}
    for batch, activations in enumerate(batches_of(data)):
        authors = data.authors_of[batches.experiment[batch]]
        start, stop = batches.first_row[batch : batch + 2] * q.k * 8
        flags = LANE_FLAGS[batches.lanes[slice(*batches.first_entry[batch : batch + 2])]] > 0
        values = q.phi[start:stop].reshape(len(authors), q.k, -1)[:, :, flags.ravel()]
        for n, activation in enumerate(activations):
            phi[activation] = np.zeros((data.authors, q.k))
            phi[activation][authors] = values[:, :, n]
    return phi


def first_phi(data, shares):
    phi = {}
    for e, (image, authors) in enumerate(zip(data.images, data.authors_of, strict=True)):
        for v in image.tolist():
            phi[e, v] = np.zeros((data.authors, shares.shape[1]))
            phi[e, v][authors] = shares[e] / len(authors)
    return phi


def plain_update(data, phi, activation, alpha, eta, second_order=True):
    """Eq. 14, with every count summed afresh by Eq. 15."""
    others = [(v, p) for (e, v), p in phi.items() if (e, v) != activation]
    new = np.zeros_like(phi[activation])
    k = new.shape[1]

    def expected_log(prior, chances):
        mean, variance = sum(chances), sum(p * (1 - p) for p in chances)
        return np.log(prior + mean) - second_order * variance / (2 * (prior + mean) ** 2)

    for t, c in itertools.product(data.authors_of[activation[0]], range(k)):
        new[t, c] = np.exp(
            expected_log(eta, [p[:, c].sum() for v, p in others if v == activation[1]])
            - expected_log(data.voxels * eta, [p[:, c].sum() for _, p in others])
            + expected_log(alpha, [p[t, c] for _, p in others])
            - expected_log(k * alpha, [p[t].sum() for _, p in others])
        )
    return new / new.sum()


def plain_estimates(data, phi, alpha, eta):
    """Eq. 16 and 17."""
    theta = alpha + sum(phi.values())
    beta = np.full((theta.shape[1], data.voxels), float(eta))
    for (_, v), p in phi.items():
        beta[:, v] += p.sum(axis=0)
    return theta / theta.sum(axis=1, keepdims=True), beta / beta.sum(axis=1, keepdims=True)


def plain_e_step(data, theta, beta):
    """Eq. 1 of Ngo et al. 2016."""
    gamma = {}
    for e, (image, authors) in enumerate(zip(data.images, data.authors_of, strict=True)):
        for v in image.tolist():
            weights = np.zeros_like(theta)
            weights[authors] = theta[authors] * beta[:, v] / len(authors)
            gamma[e, v] = weights / weights.sum()
    return gamma


def enumerated_bound(data, phi, alpha, eta):
    """Eq. 1 and the log evidence, by summing over every assignment of tasks and components."""
    k = next(iter(phi.values())).shape[1]
    options = [list(itertools.product(data.authors_of[e], range(k))) for e, _ in phi]
    bound, joints = 0.0, []
    for assignment in itertools.product(*options):
        by_voxel, by_pair = np.zeros((k, data.voxels)), np.zeros((data.authors, k))
        q, joint = 1.0, 0.0
        for (e, v), (t, c) in zip(phi, assignment, strict=True):
            by_voxel[c, v] += 1
            by_pair[t, c] += 1
            q *= phi[e, v][t, c]
            joint -= np.log(len(data.authors_of[e]))
        for prior, counts in ((eta, by_voxel), (alpha, by_pair)):
            size = counts.shape[1] * prior
            joint += (gammaln(prior + counts) - gammaln(prior)).sum()
            joint -= (gammaln(size + counts.sum(axis=1)) - gammaln(size)).sum()
        bound += q * (joint - np.log(q)) if q else 0
        joints.append(joint)
    return bound, np.logaddexp.reduce(joints)
