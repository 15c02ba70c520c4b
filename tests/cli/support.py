"""Helpers for the tests of the command."""

SMALL = "data.n_samples=120 task.figures=false"
UNTRACKED = f"{SMALL} tracking.enabled=false"
PARENT = "mlflow.parentRunId"


def runs(client, experiment="alpframe"):
    """Return the runs of an experiment, oldest first."""
    experiment_id = client.get_experiment_by_name(experiment).experiment_id
    return list(client.search_runs([experiment_id], order_by=["start_time ASC"]))


def family(client):
    """Return the only parent run and its children."""
    everything = runs(client)
    (parent,) = [run for run in everything if PARENT not in run.data.tags]
    children = [run for run in everything if run is not parent]
    assert {run.data.tags[PARENT] for run in children} <= {parent.info.run_id}
    return parent, children


def statuses(children):
    return sorted((run.info.run_name, run.info.status) for run in children)


def artifacts(client, run, folder=None):
    return {entry.path for entry in client.list_artifacts(run.info.run_id, folder)}
