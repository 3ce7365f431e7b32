"""Small tables, and the ways in which people save them."""

import gzip
import io
import re
import warnings

import openpyxl

from meanopt.problems import read

# Stops, jobs for one machine, a matrix of changeovers, and a flow shop.
TABLES = {
    "stops": "name,lat,lon\nSète,43.4,3.69\nÉvora,38.57,-7.91\nGävle,60.67,17.14\nBari,41.12,16.87\nCork,51.9,-8.47\n",
    "jobs": "job,duration,due,weight\ncap,2.5,3,1\nrod,4,5,3\nlid,1.5,2,2\nhub,3,1200,1\n",
    "paint": ",tan,red,jet\ntan,,2.5,3\nred,9,,4\njet,20,11,\n",
    "line": "job,saw,drill,coat\nbench,3,6.5,2\nstool,5,1,4\nshelf,1,2,7\n",
}


def each_line(change):
    """A function that applies `change` to each line of a text."""
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


def workbook(text):
    """The bytes of a workbook with this CSV text, below a title and beside an empty column."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["A title"])
    for line in text.splitlines():
        cells = [float(cell) if re.fullmatch(r"[-\d.]+", cell) else cell or None for cell in line.split(",")]
        book.active.append([None, *cells])
    book.save(buffer)
    return buffer.getvalue()


# Each turns the text of a table into a file that means the same.
SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "european": lambda text: text.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted thousands": lambda text: text.replace("1200", '"1,200"'),
    "spaced thousands": lambda text: text.replace("1200", "1\u202f200"),
    "titles": lambda text: "Plan for week 12\nExported:,2024-03-01\n\n" + text,
    "empty rows": each_line(lambda line: f"{line}\n,,\n  "),
    "stray spaces": each_line(lambda line: line.replace(",", " , ")),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "extra column": each_line(lambda line: line + (",fine" if re.search(r"\d", line) else ",remark")),
    "trailing separator": each_line(lambda line: line + ","),
    "capitals": lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
    "separator hint": lambda text: "sep=|\n" + text.replace(",", "|"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": workbook,
}


def stream(text):
    """An open file with this text, in which `|` ends a line."""
    return io.StringIO(text.replace("|", "\n"))


def table(text, kind=None, **options):
    """The problem in a table that is written as for `stream`. So are the options `setups` and `travel`."""
    matrices = {name: stream(options[name]) for name in ("setups", "travel") if name in options}
    return read(stream(text), kind, **options | matrices)


def read_streams(text, notices, **options):
    """Reads a table that is written as for `stream`, as is each option with a `|`. `notices` is a warnings action."""
    tables = {name: stream(value) for name, value in options.items() if "|" in str(value)}
    with warnings.catch_warnings():
        warnings.simplefilter(notices)
        return read(stream(text), **options | tables)
