"""A table as LaTeX, for the package booktabs."""

import unicodedata
from itertools import zip_longest
from textwrap import wrap

from fieldcast_dashboard.blocks import Table

_SPECIAL = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these two would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
#: Signs of ours that pdfLaTeX cannot set as they are.
_SIGNS = {
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "▲": r"$\uparrow$",
    "▼": r"$\downarrow$",
    "⁻": "$^{-}$",
}
_HEAD = 9  # letters in a line of a heading
_NO_COMMAND = "omicron", "final sigma"
_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"


def escaped(text: str) -> str:
    return "".join(_SPECIAL.get(sign) or _SIGNS.get(sign) or _letter(sign) for sign in text)


def _letter(sign: str) -> str:
    if not sign.isprintable():
        return " "
    name = unicodedata.name(sign, "").partition(" LETTER ")[2].lower().replace("lamda", "lambda")
    if "α" <= sign <= "ω" and name not in _NO_COMMAND:
        return f"$\\{name}$"
    return f"$\\{name.title()}$" if sign in _CAPITALS else sign


def latex_table(table: Table, source: str, label: str) -> str:
    cells, rows = table.cells, []
    if not table.prose:
        names = (str(name or "").split("\n") for name in (cells.index.name, *cells.columns))
        heads = [
            [part for line in own for part in wrap(line, _HEAD, break_long_words=False)]
            for own in names
        ]
        rows += [*_rows([list(map(escaped, head)) for head in heads]), r"\midrule"]
    for i, name in enumerate(cells.index):
        own = [list(map(escaped, str(value).split("\n"))) for value in (name, *cells.iloc[i])]
        for lines, is_bold in zip(
            own[1:], [] if table.bold is None else table.bold.iloc[i], strict=False
        ):
            lines[0] = rf"\textbf{{{lines[0]}}}" if is_bold else lines[0]
        rows += _rows(own)
    title = table.title if table.title.endswith(("?", ".")) else f"{table.title}."
    columns = rf"p{{{0.7 / cells.shape[1]:.2f}\linewidth}}" if table.prose else "r"
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}",
            r"  \centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"  \caption{{{escaped(' '.join(filter(None, [title, table.hint, source])))}}}",
            rf"  \label{{tab:{label}}}",
            rf"  \begin{{tabular}}{{l{columns * cells.shape[1]}}}",
            *(f"    {row}" for row in (r"\toprule", *rows, r"\bottomrule")),
            r"  \end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def _rows(cells: list[list[str]]) -> list[str]:
    """A row for each line of the cells, which keeps the columns narrow."""
    return [" & ".join(line) + r" \\" for line in zip_longest(*cells, fillvalue="")]
