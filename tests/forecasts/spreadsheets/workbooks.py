"""Made-up xlsx files, written by openpyxl so that our reader is not tested against our writer alone."""

import io
import zipfile

import openpyxl


def workbook(rows, adjust=lambda sheet: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    adjust(book.active)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(content, edits):
    """`edits` maps a part's path to a function from its old text, or "", to its new."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        parts = {path: old.read(path).decode() for path in old.namelist()}
        parts |= {path: edit(parts.get(path, "")) for path, edit in edits.items()}
        for path, text in parts.items():
            new.writestr(path, text)
    return file.getvalue()
