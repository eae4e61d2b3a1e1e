"""Makes the reference pages and the man page from the tables that `softmesh list` prints.

In a page, only the text between the two marker comments is replaced.
"""

import argparse
import json
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

Row = dict[str, Any]

DOCS = Path(__file__).resolve().parent
BEGIN = "<!-- Generated from the program's tables by `ninja -C build docs`. -->\n"
END = "<!-- End of the generated text. -->\n"


def output_of(program: str, *arguments: str) -> str:
    command = [program, *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def listed(program: str, subject: str, table: str = "") -> list[Row]:
    document = json.loads(output_of(program, "list", subject, "--format", "json"))
    rows: list[Row] = document[table or subject]
    return rows


def options_of(program: str) -> tuple[dict[str, list[Row]], list[Row]]:
    """Each command's own options, and the common ones."""
    own: dict[str, list[Row]] = {row["name"]: [] for row in listed(program, "commands")}
    common: dict[str, Row] = {}
    for option in listed(program, "commands", "options"):
        if not option["common"]:
            own[option["command"]].append(option)
        else:
            common.setdefault(option["name"], option)
    return own, list(common.values())


def usage(command: Row) -> str:
    return f"softmesh {command['name']} {command['operands'] or ''}".strip()


def spelling(option: Row) -> str:
    names = ", ".join(name for name in (option["alias"], option["name"]) if name)
    return f"{names} {option['argument'] or ''}".strip()


def default_of(setting: Row) -> str:
    value = setting["default"]
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def prose(text: str) -> str:
    """Markdown for plain text in which `code` is already marked."""
    pieces = text.split("`")
    pieces[::2] = [re.sub(r"([*<\[\]\\])", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines
    )


def settings_page(program: str) -> str:
    groups: dict[str, list[list[str]]] = {}
    for row in listed(program, "settings"):
        group = row["key"].split(".")[0] if "." in row["key"] else "Top level"
        cells = [default_of(row), row["unit"], row["values"], row["help"]]
        if row["plausible_high"] is not None:
            cells[0] += f" (plausibly {row['plausible_low']:g} to {row['plausible_high']:g})"
        groups.setdefault(group, []).append([f"`{row['key']}`", *map(prose, cells)])
    header = ["Key", "Default", "Unit", "Values", "Meaning"]
    return "".join(f"\n## {name}\n\n{table(header, rows)}" for name, rows in groups.items())


def results_page(program: str) -> str:
    rows = [
        [f"`{row['name']}`", prose(row["unit"] or ""), prose(row["help"])]
        for row in listed(program, "fields")
    ]
    return "\n" + table(["Field", "Unit", "Meaning"], rows)


def option_table(options: Sequence[Row]) -> str:
    rows = [[f"`{spelling(option)}`", prose(option["help"])] for option in options]
    return "\n" + table(["Option", "Meaning"], rows) if rows else ""


def commands_page(program: str) -> str:
    own, common = options_of(program)
    text = "\n## Common options\n" + option_table(common)
    for command in listed(program, "commands"):
        text += f"\n## {command['name']}\n\n`{usage(command)}`\n\n{prose(command['summary'])}\n"
        if command["details"]:
            text += f"\n```text\n{command['details'].rstrip()}\n```\n"
        text += option_table(own[command["name"]])
    return text


PAGES: dict[str, Callable[[str], str]] = {
    "settings.md": settings_page,
    "results.md": results_page,
    "commands.md": commands_page,
}


def stale_pages(program: str) -> dict[Path, str]:
    """The pages that are out of date, with what they should hold."""
    stale = {}
    for name, generate in PAGES.items():
        old = (DOCS / name).read_text(encoding="utf-8")
        new = old[: old.index(BEGIN)] + BEGIN + generate(program) + "\n" + old[old.index(END) :]
        if new != old:
            stale[DOCS / name] = new
    return stale


def roff(text: str) -> str:
    text = text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")
    text = re.sub(r"`([^`]*)`", r"\\fB\1\\fR", text)
    text = re.sub(r"[^\x00-\x7f]", lambda match: f"\\[u{ord(match[0]):04X}]", text)
    return re.sub(r"^\.", r"\\&.", text, flags=re.MULTILINE)


def man_item(term: str, text: str) -> str:
    return f".TP\n\\fB{roff(term)}\\fR\n{roff(text)}\n"


def man_options(options: Sequence[Row]) -> str:
    return "".join(man_item(spelling(option), option["help"]) for option in options)


def man_command(command: Row, options: Sequence[Row]) -> str:
    text = f'.SS "{roff(usage(command))}"\n{roff(command["summary"])}\n'
    if command["details"]:
        text += f".PP\n.nf\n{roff(command['details'].rstrip())}\n.fi\n"
    return text + man_options(options)


def man_setting(setting: Row) -> str:
    default = default_of(setting)
    term = f"{setting['key']} = {default}" if default else setting["key"]
    unit = f" ({setting['unit']})" if setting["unit"] else ""
    return man_item(term, f"{setting['help']} Takes {setting['values']}{unit}.")


def man_page(program: str, template: str) -> str:
    own, common = options_of(program)
    commands = listed(program, "commands")
    parts = {
        "VERSION": output_of(program, "--version"),
        "COMMANDS": "".join(man_command(command, own[command["name"]]) for command in commands),
        "OPTIONS": man_options(common),
        "SETTINGS": "".join(map(man_setting, listed(program, "settings"))),
    }
    return re.sub(r"@([A-Z]+)@", lambda match: parts[match[1]].strip(), template)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the softmesh binary")
    action = parser.add_mutually_exclusive_group(required=True)
    action.add_argument("--update", action="store_true", help="rewrite the pages")
    action.add_argument("--check", action="store_true", help="fail if a page is out of date")
    action.add_argument("--man", nargs=2, type=Path, metavar=("TEMPLATE", "OUTPUT"))
    arguments = parser.parse_args()
    program = str(Path(arguments.program).resolve())

    if arguments.man:
        template, output = arguments.man
        output.write_text(man_page(program, template.read_text(encoding="utf-8")), encoding="utf-8")
        return 0
    stale = stale_pages(program)
    for path, text in stale.items():
        if arguments.update:
            path.write_text(text, encoding="utf-8")
            print(f"updated docs/{path.name}")
        else:
            print(f"docs/{path.name} is out of date; run `ninja -C build docs`")
    return 1 if stale and arguments.check else 0


if __name__ == "__main__":
    sys.exit(main())
