"""Code that exists only to keep what earlier releases wrote working."""

import re

# What exobench 0.1 wrote in an MLflow run. It stored no checksums, so its wording is matched instead.
_NAME = "mlflow.runName"
_DESCRIPTION = "mlflow.note.content"
_TAGS = {
    "scenario",
    "learner",
    "estimated",
    "versions",
    "state",
    "tuned",
    "error",
    "unfit",
    "log",
    "mlflow.runColor",
}
_LINK = r"\[(?:\\.|[^]\\])*\]\(#/experiments/[^)]*\)"
_LATER_SENTENCE = (
    r"So the regret is an estimate too\. The final policy's value is exact\."
    r"|Pruned: it was unlikely to win\.|This learner sees the exogenous value x\."
    r"|(?:As good|Warning): .*?\.(?= |$)|'.*?' is under the key '.*?'\."
)
_TRIAL_LINE = re.compile(
    rf"Charts: {_LINK}(?:, {_LINK})*\."
    r"|.* on .*?\. (?:Failed: .*|Means over \d+ \w+ seeds\. By episode, .*? 'regret' is cumulative\.)"
    rf"(?: (?:{_LATER_SENTENCE}))*"
)
_FOOTNOTES = r"(?: † Sees the exogenous value x\.)?(?: ‡ Its regret is an unbiased estimate\.)?"
_CAPTION = re.compile(
    r"The report and the tables are under Artifacts\."
    rf"|Score: cumulative regret .*? for all pairs\.(?: (?:Some ran on|Left out:) .*?\.)*{_FOOTNOTES}"
    r"|Exact value of the policy in the last of .*? \(gap to the optimum\)\."
    rf"(?: In brackets: .*? episodes\.)?{_FOOTNOTES}"
)


def generated_tags(tags: dict[str, str]) -> dict[str, str]:
    """Return those of an MLflow run's `tags`, and lines of its description, that exobench 0.1 generated."""
    generated = {key: value for key, value in tags.items() if key in _TAGS}
    lines = tags.get(_DESCRIPTION, "").splitlines()
    name = tags.get(_NAME, "")
    if tags.get("kind") == "summary":
        is_generated_name = name == "summary"
        generated_lines = _tables_with_captions(lines)
    else:
        pair = re.escape(f"{tags.get('scenario')} / {tags.get('learner')}") + r"(?: \(estimated\))?"
        pattern = pair if tags.get("kind") == "result" else rf"{pair} / .*|.* \({pair}\)"
        is_generated_name = bool(re.fullmatch(pattern, name)) or name.endswith("…")
        generated_lines = [match[0] for line in lines if (match := _TRIAL_LINE.match(line))]
    if is_generated_name:
        generated[_NAME] = name
    return generated | {_DESCRIPTION: "\n".join(generated_lines)}


def _tables_with_captions(lines: list[str]) -> list[str]:
    """A table counts as generated only if one of our captions follows it."""
    generated: list[str] = []
    rows: list[str] = []
    for line in filter(None, lines):
        if line.startswith("| "):
            rows.append(line)
            continue
        if caption := _CAPTION.match(line):
            generated += [*rows, caption[0]]
        rows = []
    return generated
