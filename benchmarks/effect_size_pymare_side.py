"""PyMARE's DerSimonian-Laird fit of the effects in one file, saved to another."""

import sys

import numpy as np
from pymare import Dataset
from pymare.estimators import DerSimonianLaird

given = np.load(sys.argv[1])
data = Dataset(given["effects"].T, given["variances"].T, given["design"], add_intercept=False)
fit = DerSimonianLaird(small_sample_correction="wald").fit_dataset(data).summary()
stats = fit.get_fe_stats()
np.savez(
    sys.argv[2],
    value=stats["est"][-1],
    variance=stats["se"][-1] ** 2,
    tau2=np.ravel(fit.tau2),
    i2=np.ravel(fit.get_heterogeneity_stats()["I^2"]) / 100,
)
