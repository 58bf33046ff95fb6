"""A lab's database for coordinate-based neuroimaging meta-analysis.

>>> lab = focibase.connect()
>>> lab.ingest(["articles/", "nback.txt"], collection="wm").wait()
>>> snapshot = lab.snapshot("wm-v1", collection="wm")
>>> result = lab.submit(focibase.ALE(), snapshot).result()
"""

import importlib
from typing import TYPE_CHECKING, Any

from focibase.errors import FocibaseError as FocibaseError
from focibase.errors import JobCancelled as JobCancelled
from focibase.errors import JobFailed as JobFailed
from focibase.errors import LabUnavailable as LabUnavailable
from focibase.errors import NotFound as NotFound
from focibase.errors import QueryError as QueryError
from focibase.errors import SchemaMismatch as SchemaMismatch
from focibase.errors import StaleEdit as StaleEdit
from focibase.errors import UsageError as UsageError

if TYPE_CHECKING:
    from focibase.analyses.author_topic.author_topic_spec import AuthorTopic as AuthorTopic
    from focibase.analyses.convergence.ale_clustering_spec import ALEClustering as ALEClustering
    from focibase.analyses.convergence.ale_conjunction_spec import ALEConjunction as ALEConjunction
    from focibase.analyses.convergence.ale_contrast_spec import ALEContrast as ALEContrast
    from focibase.analyses.convergence.ale_fail_safe_spec import ALEFailSafe as ALEFailSafe
    from focibase.analyses.convergence.ale_moderator_spec import ALEModerator as ALEModerator
    from focibase.analyses.convergence.ale_spec import ALE as ALE
    from focibase.analyses.convergence.ale_subsample_spec import ALESubsample as ALESubsample
    from focibase.analyses.convergence.macm_spec import MACM as MACM
    from focibase.analyses.convergence.mkda_chi_square_spec import MKDAChiSquare as MKDAChiSquare
    from focibase.analyses.convergence.mkda_spec import MKDA as MKDA
    from focibase.analyses.effect_size.effect_size_spec import EffectSize as EffectSize
    from focibase.analyses.neuroquery.gclda_spec import GCLDA as GCLDA
    from focibase.analyses.neuroquery.map_to_text_spec import MapToText as MapToText
    from focibase.analyses.neuroquery.neuroquery_prediction_spec import (
        NeuroQueryPrediction as NeuroQueryPrediction,
    )
    from focibase.analyses.neuroquery.neuroquery_spec import NeuroQuery as NeuroQuery
    from focibase.analyses.pamini.pamini_spec import PaMiNI as PaMiNI
    from focibase.analyses.terms.decode_spec import Decode as Decode
    from focibase.analyses.terms.features_spec import Features as Features
    from focibase.analyses.terms.reverse_inference_spec import ReverseInference as ReverseInference
    from focibase.client.job import Job as Job
    from focibase.client.lab import Lab as Lab
    from focibase.client.lab import connect as connect
    from focibase.client.operating import restore as restore
    from focibase.client.records import Article as Article
    from focibase.client.records import Change as Change
    from focibase.client.records import Experiment as Experiment
    from focibase.client.result import Result as Result
    from focibase.client.result import plot_panel as plot_panel
    from focibase.client.screening import Screening as Screening
    from focibase.client.snapshot import Snapshot as Snapshot
    from focibase.protocols.reproducing import reproduce as reproduce
    from focibase.protocols.running import run_protocol as run_protocol
    from focibase.reports.prisma import Prisma as Prisma

# Imported on first use, so that `import focibase` and `focibase --help` are instant.
_MODULE_OF = {
    "connect": "client.lab",
    "restore": "client.operating",
    "Experiment": "client.records",
    "Article": "client.records",
    "Change": "client.records",
    "Lab": "client.lab",
    "Screening": "client.screening",
    "Prisma": "reports.prisma",
    "run_protocol": "protocols.running",
    "reproduce": "protocols.reproducing",
    "Snapshot": "client.snapshot",
    "Job": "client.job",
    "Result": "client.result",
    "plot_panel": "client.result",
}


def _analyses() -> dict[str, Any]:
    from focibase.analyses.catalogue import method_names, spec_class

    return {analysis.__name__: analysis for analysis in map(spec_class, method_names())}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("focibase.version").ENGINE_VERSION
    if name in _MODULE_OF:
        return getattr(importlib.import_module(f"focibase.{_MODULE_OF[name]}"), name)
    if name[0].isupper() and name in (analyses := _analyses()):
        return analyses[name]
    raise AttributeError(f"module 'focibase' has no attribute '{name}'")


def __dir__() -> list[str]:
    errors = [
        name for name, value in globals().items() if isinstance(value, type) and name != "Any"
    ]
    return sorted([*errors, *_MODULE_OF, *_analyses()])
