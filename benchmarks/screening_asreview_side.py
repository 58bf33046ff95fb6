"""ASReview's default model, run in its own environment by screening.py.

Reads titles, abstracts, labels and starts as JSON, and writes the order of reading for each start.
"""

import json
import sys

import pandas as pd
from asreview import ActiveLearningCycle, Simulate
from asreview.models.models import get_ai_config

task = json.load(sys.stdin)
records = pd.DataFrame({"title": task["titles"], "abstract": task["abstracts"]})
cycle = ActiveLearningCycle.from_meta(get_ai_config()["value"])
features = cycle.transform(records)
orders = []
for start in task["starts"]:
    simulation = Simulate(
        features, task["labels"], cycle, skip_transform=True, print_progress=False
    )
    simulation.label(start)
    simulation.review()
    orders.append([int(record) for record in simulation._results["record_id"]])
json.dump(orders, sys.stdout)
