"""Tables as LaTeX, in which text stays text."""

from tracking.reports.tables.table import Table

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ these would be read as its options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "†": r"$^\dagger$",
}


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def tabular(table: Table) -> str:
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (table.header, *table.rows))
    if table.rule_after:
        rows.insert(table.rule_after, r"\midrule")
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def latex_float(tables: list[Table], caption: str) -> str:
    head = ["% Needs \\usepackage{booktabs}", r"\begin{table}", rf"\caption{{{latex_text(caption)}}}"]
    body = "\n\\medskip\n\n".join(tabular(table) for table in tables)
    return "\n".join([*head, r"\centering\scriptsize", body + r"\end{table}", ""])
