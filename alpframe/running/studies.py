"""Write a sweep's comparison, or make one of earlier runs."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from alpframe.comparison import Comparison, compare, headline, write_all
from alpframe.comparison.grouping import entries
from alpframe.comparison.names import method_named
from alpframe.running.config.settings import Settings
from alpframe.running.config.top_level import Tracking
from alpframe.running.lines import matches
from alpframe.running.provenance import with_current_keys, with_effects
from alpframe.tracking import Record, Store, connection, history, uploads
from alpframe.tracking.record import RECORD_FILE, REFERENCE
from alpframe.tracking.run_folder import keep_only_comparison


def check_reference(jobs: Sequence[Record], settings: Settings) -> None:
    """Raise unless ``task.reference`` names one method of the jobs that are about to run."""
    if settings.reference:
        method_named(settings.reference, [entry.label for entry in entries(jobs)])


def compare_sweep(jobs: Sequence[Record], settings: Settings) -> Comparison:
    """Compare a sweep's jobs, even if it was cut short before it came to its reference."""
    ui = _ui_of(settings.tracking)
    try:
        return compare(jobs, reference=settings.reference, ui=ui)
    except ValueError as error:
        if not settings.reference:
            raise
        warnings.warn(f"The comparison has no reference. {error}", stacklevel=1)
        return compare(jobs, ui=ui)


def publish(comparison: Comparison, parent: Record, folder: Path, settings: Settings) -> list[Path]:
    """Write the comparison to ``folder``, put its winner on the parent, and return the files."""
    headline(comparison, parent)
    files = write_all(comparison, parent.name, folder, **settings.writing())
    keep_only_comparison(folder, files)
    return files


@dataclass
class Archive:
    """Earlier runs, in folders or in a store that is opened only if need be."""

    tracking: Tracking
    store: Store | None = None
    parent: Record | None = None
    """Set if the runs were those of one sweep in the store."""
    catches_up: bool = False
    """Whether to log the runs that the store missed, before reading them."""

    def compare(
        self, sources: Sequence[str], metric: str | None, reference: str | None = None
    ) -> Comparison:
        """Compare the runs in folders or under run ids, or else those of the last sweep."""
        sources = [found for source in sources for found in _with_jobs(source)]
        if not sources:
            self.parent = history.latest_sweep(self._open())
            if not (self.parent and self.parent.run_id):
                raise ValueError(
                    "This experiment has no sweep with jobs to compare. Run one with -m, or check "
                    "tracking.uri and tracking.experiment."
                )
            sources = [self.parent.run_id]
        if self.catches_up and self.tracking.enabled:
            self._catch_up(sources)
        records = history.gather(sources, self._open)
        if self.store and len(sources) == 1 and records[0].parent_id and not _folder(sources[0]):
            self.parent = history.sweep_of(self.store, sources[0])
        records = [with_effects(with_current_keys(record)) for record in records]
        return compare(records, metric, reference or _own_reference(records), _ui_of(self.tracking))

    def _catch_up(self, sources: Sequence[str]) -> None:
        ids = [source.removeprefix("runs:/") for source in sources if not _folder(source)]
        noted = [history.folder_of(self._open(), x) for x in ids if history.RUN_ID.fullmatch(x)]
        folders = [*filter(None, [*map(_folder, sources), *noted])]
        try:
            if uploads.are_behind(folders):
                uploads.catch_up_in(self._open(), folders)
        except OSError as error:
            warnings.warn(f"Some runs are still only on disk. {error}", stacklevel=1)

    def _open(self) -> Store:
        if not self.tracking.enabled:
            raise ValueError(
                "With tracking.enabled=false there is no store to read: give a sweep's folder "
                "as task.run."
            )
        uri = connection.resolve_existing(self.tracking.uri)
        self.store = self.store or Store.open(uri, self.tracking.experiment)
        return self.store


def _own_reference(records: Sequence[Record]) -> str | None:
    """Return the reference that the runs' sweeps had, if they agree and it names one method."""
    names = {record.tags[REFERENCE] for record in records if REFERENCE in record.tags}
    if len(names) == 1:
        with suppress(ValueError):
            return method_named(names.pop(), (entry.label for entry in entries(records)))
    return None


def _ui_of(tracking: Tracking) -> str:
    return connection.ui_address(connection.resolve(tracking.uri)) if tracking.enabled else ""


def _folder(source: str) -> Path | None:
    path = Path(source).expanduser()
    return path if path.is_dir() else None


def _with_jobs(source: str) -> list[str]:
    """Expand a pattern, leaving out what it matches by the way."""
    found = matches(source)
    return [path for path in found if any(Path(path).rglob(RECORD_FILE))] or found


def rebuild(settings: Settings, folder: Path) -> tuple[Comparison, Store | None]:
    """Serve ``task=compare``; also return the store, if it was read."""
    run, metric = settings.values["task"]["run"], settings.values["task"]["metric"]
    sources = [run] if isinstance(run, str) else run or []
    archive = Archive(settings.tracking, catches_up=True)
    comparison = archive.compare(sources, metric, settings.reference)
    stored = archive.parent or Record(", ".join(sources), {})
    parent = Record(stored.name, {}, run_id=stored.run_id, ranked_by=stored.ranked_by)
    parent.tags |= stored.tags
    files = publish(comparison, parent, folder, settings)
    if archive.store and parent.run_id and metric is None:
        archive.store.report(parent)
        archive.store.attach(parent, files)
    return comparison, archive.store
