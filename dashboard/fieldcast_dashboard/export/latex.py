"""A table as LaTeX, for the package booktabs."""

import unicodedata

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
    cells = table.cells

    def cell(value: object, *, is_bold: bool = False) -> str:
        first, *rest = map(escaped, str(value).split("\n"))
        first = rf"\textbf{{{first}}}" if is_bold else first
        return f"{first} ({', '.join(rest)})" if rest else first

    def line(texts: list[str]) -> str:
        return "    " + " & ".join(texts) + r" \\"

    rows = []
    for i, name in enumerate(cells.index):
        bold = [
            table.bold is not None and bool(table.bold.iat[i, j]) for j in range(cells.shape[1])
        ]
        values = (cell(value, is_bold=b) for value, b in zip(cells.iloc[i], bold, strict=True))
        rows.append(line([cell(name), *values]))
    header = [line([cell(cells.index.name or ""), *map(cell, cells.columns)]), r"    \midrule"]
    words = [
        table.title if table.title.endswith(("?", ".")) else f"{table.title}.",
        table.hint,
        source,
    ]
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table}",
            r"  \centering",
            rf"  \caption{{{escaped(' '.join(filter(None, words)))}}}",
            rf"  \label{{tab:{label}}}",
            rf"  \begin{{tabular}}{{l{('l' if table.prose else 'r') * cells.shape[1]}}}",
            r"    \toprule",
            *([] if table.prose else header),
            *rows,
            r"    \bottomrule",
            r"  \end{tabular}",
            r"\end{table}",
            "",
        ]
    )
