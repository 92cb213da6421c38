"""Tables as LaTeX floats that need only the package booktabs. Users' text stays text."""

import unicodedata
from dataclasses import replace

from tracking.reports.tables.table import Bold, Table
from tracking.store.files import slug

ROWS_ON_A_PAGE = 48
MOST_SPACED_ROWS = 36  # a longer table has no room for gaps between its groups of rows
# Widths in letters, for a standard article.
COLUMN_WIDTH = 54  # one of two columns, in \footnotesize
TEXT_WIDTH = 80  # a page of one column, in \footnotesize
LATEX_WIDTH = 96  # the same in \scriptsize
STUDY_WIDTH = 160  # both of two columns, scaled down if need be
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
    "§": r"$^{\S}$",
    "\n": " ",
}
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0308\u030a\u030c\u0327"  # those that pdfLaTeX can place


def _letter(character: str) -> str:
    """One character in LaTeX. pdfLaTeX stops at a letter that it lacks, so that becomes its code point."""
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
    """Return `text`, escaped so that LaTeX prints it as it is."""
    return "".join(map(_letter, text))


def latex_floats(tables: list[Table], caption: str, label: str) -> str:
    """Write tables as LaTeX floats.

    The table of a varied scenario gets a float of its own, and the others share one. A float cannot
    break across pages, so a long one becomes several.

    Args:
        tables: The tables.
        caption: The caption of every float.
        label: The first float is labelled `tab:LABEL`, and later ones `tab:LABEL-2` and so on.

    Returns:
        The LaTeX source.
    """
    pages: list[list[Table]] = []
    for part in (part for table in tables for part in _parts(table)):
        fits = pages and sum(len(each.rows) + 3 for each in [*pages[-1], part]) <= ROWS_ON_A_PAGE + 3
        if not fits or pages[-1][0].study != part.study:
            pages.append([])
        pages[-1].append(part)
    studies = [page[0].study for page in pages]
    source = "% Needs \\usepackage{booktabs}\n"
    for index, (page, study) in enumerate(zip(pages, studies, strict=True)):
        text = f"{study}. {caption}" if study and len(set(studies)) > 1 else caption
        if study in studies[:index]:
            text += " Continued."
            source += "\\clearpage\n"  # LaTeX can hold only a few floats back
        source += _float(page, text, slug(label) + (f"-{index + 1}" if index else ""))
    return source


def _parts(table: Table) -> list[Table]:
    """The table in pieces that each fit on a page."""
    return [
        replace(
            table,
            rows=table.rows[first : first + ROWS_ON_A_PAGE],
            rule_after=0 if first else table.rule_after,
        )
        for first in range(0, len(table.rows), ROWS_ON_A_PAGE)
    ]


def _float(tables: list[Table], caption: str, label: str) -> str:
    """One float. In a paper of two columns, a wide one spans both."""
    width = max(sum(table.column_widths()) + 2 * len(table.header) for table in tables)
    environment = "table" if width <= COLUMN_WIDTH else "table*"
    size = r"\footnotesize" if width <= TEXT_WIDTH else r"\scriptsize"
    bodies = [_scaled(_tabular(table)) for table in tables]
    lines = [
        rf"\begin{{{environment}}}",
        rf"\caption{{{latex_text(caption)}}}",
        rf"\label{{tab:{label}}}",
        rf"\medskip\centering{size}\tabcolsep=4pt",
        r"\renewcommand{\bfdefault}{b}% bold digits of the usual width, so that they line up",
        "\n\n\\medskip\n".join(bodies),
        rf"\end{{{environment}}}",
    ]
    return "\n".join([*lines, ""])


def _scaled(tabular: str) -> str:
    """If the document loads graphicx, set the table at 10 points and scale it to 8, or less if it must fit.

    Only at 10 points are LaTeX's bold digits as wide as its others.
    """
    lines = [
        r"\sbox0{\ifdefined\scalebox\fontsize{10}{12}\selectfont\tabcolsep=6pt\fi",
        tabular + "}%",
        r"\ifdefined\scalebox\sbox0{\scalebox{0.8}{\usebox0}}%",
        r"\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi\usebox0",
    ]
    return "\n".join(lines)


def _tabular(table: Table) -> str:
    alignment = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    header = [_heading(lines, side) for lines, side in zip(table.header_lines(), alignment, strict=True)]
    cells = table.aligned(lambda text: rf"\phantom{{{latex_text(text)}}}", latex_text)
    rows = [[rf"\textbf{{{cell}}}" if isinstance(cell, Bold) else cell for cell in row] for row in cells]
    top, *body = (" & ".join(row) + r" \\" for row in (header, *rows))
    if table.study and table.text_columns > 1 and len(body) <= MOST_SPACED_ROWS:
        first_levels = [row[0] for row in table.rows]
        if len(set(first_levels)) < len(first_levels):  # a gap before each new level of the first key
            changes = [
                index for index in range(1, len(body)) if first_levels[index] != first_levels[index - 1]
            ]
            for index in reversed(changes):
                body.insert(index, r"\addlinespace")
    if table.rule_after:
        body.insert(table.rule_after, r"\midrule")
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", top, r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}"])


def _heading(lines: list[str], side: str) -> str:
    text = r"\\".join(map(latex_text, lines))
    return text if len(lines) == 1 else rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
