"""Peak memory of `reelcheck import` on a feed at the size limit, against a feed of one row.

python -m tests.benchmarks.feed_memory [FORMAT...]
"""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

SIZE = 199 * 1024**2
WORDS = "We knead the dough, let it rest and bake it until it is brown. " * 80
# The start of a file, one row, and the end.
LAYOUTS = {
    "csv": ("id,title,description\n", 'v{n},{title},"{words}"\n', ""),
    "json": ('{"items": [', '{{"id": "v{n}", "title": "{title}", "description": "{words}"}},', "]}"),
    "rss": (
        "<rss><channel>",
        "<item><guid>v{n}</guid><title>{title}</title><description>{words}</description></item>",
        "</channel></rss>",
    ),
    "xlsx": ("<sst>", "<si><t>{title} {words}</t></si>", "</sst>"),
}


def write_rows(file, layout, count):
    """An emoji makes Python keep four bytes for each character of the text around it."""
    start, row, end = LAYOUTS[layout]
    file.write(start.encode())
    for number in range(count):
        file.write(row.format(n=number, title=f"Bread {number} 🍞", words=WORDS).encode())
    file.write(end.encode())


def write_workbook(path, count):
    """With its text shared, as Excel saves it. The size is that of the text, unpacked."""
    main, office = (
        "http://schemas.openxmlformats.org/spreadsheetml/2006/main",
        "application/vnd.openxmlformats",
    )
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    rows = "".join(f'<row><c t="s"><v>{number}</v></c></row>' for number in range(count))
    parts = {
        "[Content_Types].xml": "<Types>"
        f'<Override PartName="/xl/workbook.xml" ContentType="{office}-officedocument.spreadsheetml.sheet.main+xml"/>'
        f'<Override PartName="/xl/texts.xml" ContentType="{office}-officedocument.spreadsheetml.sharedStrings+xml"/>'
        "</Types>",
        "xl/workbook.xml": f'<workbook xmlns="{main}" xmlns:r="{links}"><workbookPr/>'
        '<sheets><sheet name="All" sheetId="1" r:id="a"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": "<Relationships>"
        f'<Relationship Id="a" Type="{links}/worksheet" Target="sheet.xml"/></Relationships>',
        "xl/sheet.xml": f'<worksheet xmlns="{main}"><sheetData><row><c t="str"><v>description</v></c></row>{rows}'
        "</sheetData></worksheet>",
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
        with archive.open("xl/texts.xml", "w") as file:
            write_rows(file, "xlsx", count)


def imported(folder, layout, count):
    """The import's peak memory in MB, and its CPU seconds."""
    path = folder / f"feed.{layout}"
    if layout == "xlsx":
        write_workbook(path, count)
    else:
        with path.open("wb") as file:
            write_rows(file, layout, count)
    command = [str(Path(sys.executable).with_name("reelcheck")), "import", str(path), "--json"]
    environment = os.environ | {"REELCHECK_DATA": str(folder / "data")}
    with subprocess.Popen(
        [*command, "--channel", str(count)], env=environment, stdout=subprocess.PIPE
    ) as run:
        said = run.stdout.read()
        _, _, usage = os.wait4(run.pid, 0)
    assert json.loads(said)["added"] == count, said
    return usage.ru_maxrss / 1024 ** (2 if sys.platform == "darwin" else 1), usage.ru_utime + usage.ru_stime


def main(layouts):
    for layout in layouts:
        count = SIZE // (len(WORDS) + len(LAYOUTS[layout][1]) + 10)
        with tempfile.TemporaryDirectory() as name:
            least, _ = imported(Path(name), layout, 1)
            peak, seconds = imported(Path(name), layout, count)
        print(
            f"{layout}: {count:,} rows, {peak:.0f} MB, {peak / least:.2f} × one row, {seconds:.0f} CPU s",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:] or LAYOUTS)
