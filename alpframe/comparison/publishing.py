"""Put a comparison in a sweep's folder, and its outcome on the sweep's parent run."""

from collections import Counter
from pathlib import Path

from alpframe.comparison.findings import Findings
from alpframe.comparison.grouping import hardship
from alpframe.comparison.latex import as_latex
from alpframe.comparison.page import write_html
from alpframe.comparison.sheet import pairs_frame, summary_frame, write_csv, write_frame
from alpframe.comparison.study import Comparison
from alpframe.comparison.text import ranking_text, summary_text
from alpframe.tracking.folders import note_jobs_elsewhere
from alpframe.tracking.record import BEST_METHOD, JOBS, Record, safe_key

_MOST_LINES = 16  # of a table in a run's description


def write_all(
    comparison: Comparison,
    title: str,
    folder: Path,
    *,
    figure_format: str = "png",
    guard_csv: bool = True,
) -> list[Path]:
    """Write every form of the comparison, and return the files that are meant for readers."""
    folder.mkdir(parents=True, exist_ok=True)
    note_jobs_elsewhere(comparison.records, folder)
    files = [folder / "comparison.csv", folder / "comparison.html"]
    write_csv(comparison, files[0], guard_csv)
    write_html(comparison, title, files[1])
    if summaries := comparison.summaries:
        standings, pairs = folder / "summary.csv", folder / "summary_pairs.csv"
        write_frame(summary_frame(summaries), standings, guard_csv)
        write_frame(pairs_frame(summaries), pairs, guard_csv)
        latex = folder / "summary.tex"
        latex.write_text(as_latex(summaries), encoding="utf-8", errors="replace")
        files += [standings, pairs, latex]
    return files + _write_figures(comparison, folder, figure_format)


def headline(comparison: Comparison, parent: Record) -> None:
    """Say on the parent's record what won, by how much, and how many jobs did not finish."""
    mildest = min((hardship(ranking.problem) for ranking in comparison.rankings), default=None)
    rankings = [ranking for ranking in comparison.rankings if hardship(ranking.problem) == mildest]
    winners = [
        ("mean_rank", summary.ranked[0].mean_rank, summary.leaders)
        for summary in comparison.summaries
        if len(summary.rankings) > 1 and hardship(summary.rankings[0].problem) == mildest
    ]
    for ranking in () if winners else rankings:
        names = [method.label for method in ranking.methods if method.rank == 1]
        winners.append((str(ranking.metric), ranking.methods[0].mean, names))
    winners = [winner for winner in winners if winner[2]]  # none where every method failed
    if len(winners) == 1:  # scores on different problems do not compare
        parent.metrics[f"best_{winners[0][0]}"] = winners[0][1] or 0
    if best := dict.fromkeys(name for _, _, names in winners for name in names):
        parent.tags[BEST_METHOD] = ", ".join(best)
    counts = Counter(record.status.lower() for record in comparison.unfinished)
    total = len(comparison.records)
    troubles = " and ".join(f"{count} {status}" for status, count in sorted(counts.items()))
    parent.tags[JOBS] = f"{troubles} of {total}" if troubles else f"{total} finished"
    tables = [*map(summary_text, comparison.summaries)] or [*map(ranking_text, comparison.rankings)]
    parent.notes = [*comparison.verdicts, *map(_as_code_block, tables[:3])]


def _as_code_block(table: str) -> str:
    """Indent a table, so that Markdown keeps its columns and takes nothing in it for markup."""
    lines = table.splitlines()
    shown = lines[:_MOST_LINES] + ["  … see comparison.html"] * (len(lines) > _MOST_LINES)
    return "\n".join(f"    {line}" for line in shown)


def _write_figures(findings: Findings, folder: Path, figure_format: str) -> list[Path]:
    from alpframe.comparison import charts  # loads matplotlib
    from alpframe.plots.saving import save_figure, write_figure

    colours, files = charts.method_colours(findings), []
    for i, summary in enumerate(findings.summaries, 1):
        number = f"_{i}" * (i > 1)
        if len(summary.rankings) > 1:
            diagram = charts.critical_difference(summary, colours)
            files += write_figure(diagram, folder, f"critical_difference{number}", figure_format)
        if summary.contrasts:
            gaps = charts.reference_figure(summary, colours)
            files += write_figure(gaps, folder, f"reference{number}", figure_format)
    for trend in findings.trends:
        stem = safe_key(f"{trend.y}_by_{trend.x}")
        for_print = "pdf" if figure_format == "png" else figure_format
        files += write_figure(charts.trend_figure(trend, colours), folder, stem, for_print)
    for i, ranking in enumerate(findings.rankings, 1):
        if ranking.metric and figure_format != "png":  # for the screen, the page has them
            files.append(folder / f"comparison_{i}.{figure_format}")
            save_figure(charts.ranking_figure(ranking, colours), files[-1], figure_format)
    return files
