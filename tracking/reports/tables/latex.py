"""Tables as LaTeX, in which text stays text."""

import unicodedata
from dataclasses import replace

from tracking.reports.tables.table import Bold, Table

ROWS_ON_A_PAGE = 48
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
    "‡": r"$^\ddagger$",
    "\n": " ",
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327"  # those that pdfLaTeX can place


def _letter(character: str) -> str:
    """pdfLaTeX stops at a letter that it lacks, so those are spelled out."""
    base, *accents = list(unicodedata.normalize("NFD", character))
    is_latin = (
        base.isascii() and base.isprintable() and set(accents) <= set(_ACCENTS) and ord(character) < 0x17F
    )
    if is_latin or character in "ßæÆøØœŒłŁ":
        return _LATEX.get(character, character)
    if "\u03b1" <= character <= "\u03c9" and character not in "\u03bf\u03c2":  # Greek with a command
        return f"$\\{unicodedata.name(character).split()[-1].lower().replace('lamda', 'lambda')}$"
    return _LATEX.get(character, f"{{[}}U+{ord(character):04X}{{]}}")


def latex_text(text: str) -> str:
    escaped = "".join(map(_letter, text))
    return rf"\textbf{{{escaped}}}" if isinstance(text, Bold) else escaped


def tabular(table: Table) -> str:
    header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (table.header, *table.rows))
    if table.rule_after:
        rows.insert(table.rule_after, r"\midrule")
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def latex_floats(tables: list[Table], caption: str) -> str:
    """A float cannot break, so a long table becomes several, each on a page of its own."""
    pages: list[list[Table]] = []
    for part in (part for table in tables for part in _parts(table)):
        if not pages or sum(len(each.rows) + 3 for each in [*pages[-1], part]) > ROWS_ON_A_PAGE + 3:
            pages.append([])
        pages[-1].append(part)
    floats = [
        _float(page, f"{caption} Continued." if number else caption) for number, page in enumerate(pages)
    ]
    return "% Needs \\usepackage{booktabs}\n" + "\\clearpage\n".join(floats)


def _parts(table: Table) -> list[Table]:
    return [
        replace(
            table,
            rows=table.rows[first : first + ROWS_ON_A_PAGE],
            rule_after=0 if first else table.rule_after,
        )
        for first in range(0, len(table.rows), ROWS_ON_A_PAGE)
    ]


def _float(tables: list[Table], caption: str) -> str:
    head = [
        r"\begin{table}",
        rf"\caption{{{latex_text(caption)}}}",
        r"\medskip\centering\scriptsize\tabcolsep=4pt",
    ]
    body = "\n\\medskip\n\n".join(map(tabular, tables))
    return "\n".join([*head, body + r"\end{table}", ""])
