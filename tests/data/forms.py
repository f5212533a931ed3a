"""The ways in which people save a table. Each takes rows of cells and gives a file's bytes."""

import codecs


def joined(rows, separator=",", end="\n"):
    return end.join(separator.join(row) for row in rows) + end


def plain(change):
    return lambda rows: change(rows).encode()


def commas(rows):
    return [[cell.replace(".", ",") for cell in row] for row in rows]


def with_units(rows, unit="µm", layout="{} ({})"):
    lengths = ("x", "y", "radius")
    return [[layout.format(name, unit) if name in lengths else name for name in rows[0]], *rows[1:]]


def aligned(rows):
    return "\n".join("".join(f"{cell:>26}" for cell in row) for row in rows)


def inserted(rows, line, separator=","):
    return joined(rows[:3], separator) + line + "\n" + joined(rows[3:], separator)


def numbered(rows, name):
    return [name + rows[0], *([str(number), *row] for number, row in enumerate(rows[1:]))]


FORMS = {
    "clean": plain(joined),
    "UTF-8 mark": lambda rows: joined(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: joined(with_units(rows), "\t", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": lambda rows: codecs.BOM_UTF16_BE + joined(rows).encode("utf-16-be"),
    "UTF-16 with no mark": lambda rows: joined(rows).encode("utf-16-le"),
    "UTF-32": lambda rows: joined(rows).encode("utf-32"),
    "Windows-1252": lambda rows: ("# Größe\n" + joined(with_units(rows))).encode("cp1252"),
    "Windows-1251": lambda rows: ("Опыт\n" + joined(rows, ";")).encode("cp1251"),
    "Mac Roman": lambda rows: joined(with_units(rows), end="\r").encode("mac_roman"),
    "DOS": lambda rows: joined(with_units(rows), end="\r\n").encode("cp437") + b"\x1a",
    "Shift JIS": lambda rows: ("# 測定、表\n" + joined(rows)).encode("shift_jis"),
    "mixed line ends": plain(
        lambda rows: joined(rows[:2], end="\r\n") + joined(rows[2:], end="\r")
    ),
    "no last line end": plain(lambda rows: joined(rows).strip()),
    "semicolons": plain(lambda rows: joined(rows, ";")),
    "tabs": plain(lambda rows: joined(rows, "\t")),
    "runs of tabs": plain(lambda rows: joined(rows[:2], "\t\t") + joined(rows[2:], "\t")),
    "runs of spaces": plain(aligned),
    "spaces, with units": plain(lambda rows: aligned(with_units(rows, "um", "{} [{}]"))),
    "spaces round commas": plain(lambda rows: joined(rows, " , ")),
    "decimal commas and semicolons": plain(lambda rows: joined(commas(rows), ";")),
    "decimal commas and tabs": plain(lambda rows: joined(commas(rows), "\t")),
    "decimal commas and spaces": plain(lambda rows: aligned(commas(rows))),
    "quoted decimal commas": plain(
        lambda rows: joined([[f'"{c}"' for c in r] for r in commas(rows)])
    ),
    "comments": plain(lambda rows: "# x, y and so on\n% 1, 2, 3\n" + inserted(rows, "#1,2,3,4")),
    "header in a comment": plain(lambda rows: "# made by hand\n# " + joined(rows, " ")),
    "spaced header in a comment": plain(lambda rows: f"# {' '.join(rows[0])}\n" + joined(rows[1:])),
    "comment after a row": plain(lambda rows: aligned(rows) + "  # the last one"),
    "titles": plain(lambda rows: "Run 3, x and y,,\nExported,2026-01-02\n,,\n" + joined(rows)),
    "spaced title": plain(lambda rows: "Positions x y of run 3 4\n\n" + aligned(rows)),
    "separator line": plain(lambda rows: "sep=;\n" + joined(rows, ";")),
    "empty rows": plain(lambda rows: "\n" + inserted(rows, "\n  \n,,,") + ",,\n\n"),
    "trailing separators": plain(lambda rows: joined(rows[:1]) + joined(rows[1:], end=",\n")),
    "index column": plain(lambda rows: joined(numbered(rows, [""]))),
    "named index column": plain(lambda rows: joined(numbered(rows, ["Unnamed: 0"]))),
    "index with no header cell": plain(lambda rows: aligned(numbered(rows, []))),
    "row of units": plain(lambda rows: joined([rows[0], ["(um)"] * len(rows[0]), *rows[1:]])),
    "capitals and units": plain(lambda rows: joined(with_units(rows, "um", "{}_{}")).upper()),
    "other order": plain(lambda rows: joined([row[::-1] for row in rows])),
    "notes over two lines": plain(
        lambda rows: joined([[*rows[0], "note"], *([*row, '"a, ""b"";\n# c"'] for row in rows[1:])])
    ),
    "typographic minus": plain(lambda rows: joined(rows).replace("-", "\N{MINUS SIGN}")),
}


def changed(rows, cell):
    """Put a text in the last column of line 4."""
    return [*rows[:3], [*rows[3][:-1], cell], *rows[4:]]


BROKEN = {
    "word": (lambda rows: joined(changed(rows, "about 3")), "line 4: 'about 3' in .* not a finite"),
    "infinity": (lambda rows: joined(changed(rows, "1e999")), "line 4: '1e999' in"),
    "spreadsheet error": (lambda rows: joined(changed(rows, "#REF!")), "line 4: '#REF!' in"),
    "line counts past blanks": (lambda rows: "#\n\n" + joined(changed(rows, "?")), "line 6: '\\?'"),
    "short row": (lambda rows: joined(rows).rsplit(",", 1)[0], r"line 6: .* has \d cells"),
    "long row": (lambda rows: joined(changed(rows, "1,5")), r"line 4: .* has \d cells"),
    "two decimal marks": (lambda rows: joined(changed(rows, "1,5"), ";"), "line 4: '1,5' .* ','"),
    "bare decimal commas": (lambda rows: joined(commas(rows)), r"line \d: .*semicolons"),
    "open quote": (lambda rows: joined(changed(rows, '"2')), "line 4: a quotation mark"),
    "second header": (lambda rows: joined(rows + rows), "line 7: .* is not a finite number"),
    "data above the header": (lambda rows: joined(rows[1:2] + rows), "line 1: it looks like data"),
    "footer": (lambda rows: joined(rows) + "End of file", "line 7: 'End of file' has 1 cells"),
    "totals": (lambda rows: joined([*rows, ["Total", *rows[1][1:]]]), "line 7: a row of 'Total'"),
    "zeros from a crash": (lambda rows: joined(rows) + "\0" * 9, "line 7: .* control character"),
    "header alone": (lambda rows: joined(rows[:1]), "has no rows"),
    "empty": (lambda rows: " \n", "is empty"),
    "workbook": (lambda rows: "PK\x03\x04", "Excel workbook"),
    "one huge line": (lambda rows: "1," * 60_000, "line 1: it has over 100,000 characters"),
}
