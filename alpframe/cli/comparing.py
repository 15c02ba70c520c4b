"""End a sweep with its comparison, or rebuild one from the store (``task=compare``)."""

from collections.abc import Sequence
from pathlib import Path

from alpframe.cli import report
from alpframe.cli.console import say
from alpframe.cli.settings import Settings
from alpframe.comparison import as_text, compare, write_csv, write_html
from alpframe.tracking import Record, Store, connection, history


def publish(records: Sequence[Record], title: str, folder: Path) -> list[Path]:
    """Show the comparison, write it to ``folder``, and return the files."""
    comparison = compare(records)
    say(as_text(comparison))
    folder.mkdir(parents=True, exist_ok=True)
    sheet, page = folder / "comparison.csv", folder / "comparison.html"
    write_csv(comparison, sheet)
    write_html(comparison, title, page)
    return [sheet, page]


def rebuild(settings: Settings, folder: Path) -> None:
    """Compare the jobs of a sweep as the store has them now."""
    if not settings.tracking.enabled:
        raise ValueError("task=compare reads the MLflow store: leave tracking.enabled on.")
    uri = connection.resolve_existing(settings.tracking.uri)
    store = Store.open(uri, settings.tracking.experiment)
    run_id = settings.values["task"]["run"]
    parent = history.sweep_of(store, run_id) if run_id else history.latest_sweep(store)
    records = history.jobs_of(store, parent.run_id) if parent and parent.run_id else []
    if not parent or not records:
        raise ValueError(
            "This experiment has no sweep with jobs to compare. Run one with -m, or check "
            "tracking.uri and tracking.experiment."
        )
    store.attach(parent, publish(records, parent.name, folder))
    report.show_places(folder, store)
