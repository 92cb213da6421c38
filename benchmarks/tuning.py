"""What pruning saves on the paper's searches, and what refinement gains for ucrl."""

import tempfile
from pathlib import Path

import sweeps
import tracking
from sweeps.presets import presets
from tracking.analysis.frames import Results
from tracking.analysis.statistics import difference

REFINED = """
scenarios: [inventory-1, inventory-2, inventory-3, inventory-4, inventory-5]
learners: [{learner: ucrl, ridge: {low: 1e-3, high: 10}}]
search: {refine: 30, prune: true}
"""


def run(folder: Path, text: str) -> Results:
    folder.with_suffix(".yaml").write_text(text)
    return tracking.load(sweeps.run(folder.with_suffix(".yaml"), folder).folder)


def pruning(scratch: Path) -> None:
    paper = presets()["paper"].read_text()
    pruned, full = run(scratch / "pruned", paper + "search: {prune: true}"), run(scratch / "full", paper)
    print(
        f"pruning simulates {pruned.trials.seeds.sum() / full.trials.seeds.sum():.1%} of the tuning episodes"
    )
    pairs = [
        pair for pair in zip(pruned.manifest.pairs, full.manifest.pairs, strict=True) if pair[0].searched
    ]
    others = [(one, other) for one, other in pairs if one.result.settings != other.result.settings]
    print(f"{len(pairs) - len(others)} of {len(pairs)} winners are the same. The others, on fresh seeds:")
    for one, other in others:
        ours, theirs = pruned.regrets(one), full.regrets(other)
        verdict = difference(ours, theirs).verdict
        print(f"  {one.scenario} / {one.learner}: regret {ours.mean() / theirs.mean() - 1:+.1%}, {verdict}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        pruning(Path(scratch))
        summary = run(Path(scratch, "refined"), REFINED).summary
    print(summary[["scenario", "scale", "ridge", "regret_mean", "gap_percent"]].to_string(index=False))
