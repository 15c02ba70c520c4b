"""Records of jobs that never ran."""

import numpy as np

from alpframe.tracking import Record

NAMES = ["alp", "cvlp", "lp", "nn"]


def job(data_set, extender, score, seed=0, status="FINISHED", metric="test_rmse", **keys):
    params = {"task": "fit", "data": "file", "data.path": f"sets/{data_set}.csv"}
    params |= {"extender": extender, "seed": str(seed)}
    params |= {key.replace("__", "."): str(value) for key, value in keys.items()}
    metrics = {metric: score, "fit_seconds": 2.0, "predict_seconds": 1.0}
    if status != "FINISHED":
        return Record(f"{extender} on {data_set}", params, status)
    return Record(f"{extender} on {data_set}", params, status, str(data_set), metrics)


def jobs(scores, **more):
    """Make a job of each score, indexed by data set, method and seed."""
    scores = np.atleast_3d(scores).astype(float)
    return [job(i, NAMES[j], x, seed, **more) for (i, j, seed), x in np.ndenumerate(scores)]


def by_method(study, **options):
    table = study.summary(**options).set_index("method")
    return table.rename(lambda x: x.removeprefix("extender="))


def holm(p_values):
    adjusted, largest = {}, 0
    for place, pair in enumerate(sorted(p_values, key=p_values.get)):
        adjusted[pair] = largest = max(largest, min(1, (len(p_values) - place) * p_values[pair]))
    return adjusted
