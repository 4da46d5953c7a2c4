"""Splits UTF-8 text into rows of cells. It passes over blank rows and comments, and trims and unquotes each cell."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator

import cython

MAX_ROW_BYTES = 65_536
MAX_COLUMNS = 256  # the arrays in scanner.pxd are this long, and one more for whatever lies beyond
ROW_LIMIT, COLUMN_LIMIT = MAX_ROW_BYTES, MAX_COLUMNS  # the same as C constants


class Scanner:
    """After `advance`, the row's first `count` cells are at `starts`, and the last of them is not empty."""

    def __init__(self, blocks: Iterator[bytes], separator: str, fail: Callable[[str, int], Exception]) -> None:
        self.blocks = blocks
        self.fail = fail
        self.separator = ord(separator)
        self.stops: cython.Pointer[int]
        self.is_text: cython.Pointer[int]
        self.starts: cython.Pointer[cython.Address]
        self.lengths: cython.Pointer[int]
        for letter in f"{separator}\r\n#".encode():
            self.stops[letter] = True
        self.buffer = bytearray()
        self.at = self.end = cython.cast("char*", self.buffer)
        self.drained = False
        self.refilled = False  # so time may have passed. For the caller to clear
        self.line = 0
        self.next_line = 1
        self.count = 0
        self.hidden_rows = self.first_hidden_line = 0  # comments that have as many cells as a row
        self.expect(COLUMN_LIMIT, range(COLUMN_LIMIT), 1)

    def expect(self, width: int, text_columns: Collection[int], first_line: int) -> None:
        """Say how many columns there are, in which of them a `#` may be part of the value, and where data begins."""
        self.width = width
        self.first_line = first_line
        for column in range(COLUMN_LIMIT):
            self.is_text[column] = column in text_columns

    def advance(self) -> int:
        """Move to the next row that holds anything. Returns whether there is one."""
        while True:
            if not self.drained and self.end - self.at <= ROW_LIMIT + 1:
                with cython.gil:
                    self.refill()
            if self.at >= self.end:
                return False
            start = self.at
            self.line = self.next_line
            if start[0] == ord("#"):
                self.skip_comment()
            else:
                self.split()
            if self.at - start > ROW_LIMIT:
                with cython.gil:
                    raise self.fail(f"the line is longer than the limit of {MAX_ROW_BYTES:,} bytes", self.line)
            self.end_line(self.at)
            if self.count:
                return True

    def refill(self) -> None:
        """Hold more than the longest row, so that no row has to be scanned twice."""
        buffer = bytearray(self.at[: self.end - self.at])
        while not self.drained and len(buffer) <= ROW_LIMIT + 1:
            block = next(self.blocks, None)
            self.drained = block is None
            buffer += block or b""
        if self.drained and buffer.endswith(b"\x1a"):  # the end-of-file mark of DOS
            buffer.pop()
        buffer += b"\n\0"  # every loop stops at a line end, and may look one byte further
        self.buffer = buffer
        self.refilled = True
        self.at = cython.cast("char*", buffer)
        self.end = self.at + len(buffer) - 2

    def split(self) -> None:
        at = self.at
        count = 0
        filled = 0
        while True:
            while self.is_blank(at[0]):
                at += 1
            start = at
            closing = self.closing_quote(at) if at[0] == ord('"') else cython.NULL
            if closing:
                stop = self.unquote(at, closing)
                at = closing + 1
                while not self.stops[cython.cast("uint8_t", at[0])]:
                    at += 1
            else:
                while not self.stops[cython.cast("uint8_t", at[0])]:
                    at += 1
                if at[0] == ord("#"):
                    at = self.end_of_value(start, at, count)
                stop = at
            if self.keep(count, start, stop):
                filled = count + 1
            count = min(count + 1, COLUMN_LIMIT)
            if at[0] != self.separator:
                break
            at += 1
        while not is_line_end(at[0]):
            at += 1
        self.at = at
        self.count = filled

    def skip_comment(self) -> None:
        at = self.at
        separators = 0
        while not is_line_end(at[0]):
            separators += at[0] == self.separator
            at += 1
        if separators + 1 >= self.width > 1 and not self.is_blank(self.at[1]) and self.line >= self.first_line:
            self.hidden_rows += 1
            self.first_hidden_line = self.first_hidden_line or self.line
        self.at = at
        self.count = 0

    def is_blank(self, letter: int) -> bool:
        return cython.cast("uint8_t", letter) <= ord(" ") and (
            letter == ord(" ") or letter == 0 or (letter == ord("\t") and letter != self.separator)
        )

    def closing_quote(self, opening: cython.Address) -> cython.Address:
        """NULL unless the quote closes at the end of a cell. A stray one is then text, and swallows no later rows."""
        at = opening + 1
        while at < self.end and (at[0] != ord('"') or at[1] == ord('"')):
            at += 2 if at[0] == ord('"') else 1
        if at >= self.end:
            return cython.NULL
        after = at + 1
        while self.is_blank(after[0]):
            after += 1
        if after[0] == ord("#"):
            return at if after > at + 1 or self.is_blank(after[1]) else cython.NULL
        if self.separator == ord(" ") and (at + 1)[0] == ord(" "):
            return at
        return at if after[0] == self.separator or is_line_end(after[0]) else cython.NULL

    def unquote(self, opening: cython.Address, closing: cython.Address) -> cython.Address:
        """Move the cell's text to where the opening quote is. Returns its new end."""
        at = opening + 1
        target = opening
        while at < closing:
            self.next_line += at[0] == ord("\n") or (at[0] == ord("\r") and at[1] != ord("\n"))
            target[0] = at[0]
            at += 2 if at[0] == ord('"') else 1
            target += 1
        return target

    def end_of_value(self, start: cython.Address, mark: cython.Address, column: int) -> cython.Address:
        """For a cell that holds a `#`: where its comment begins, or else where it ends."""
        end = mark
        while end[0] != self.separator and not is_line_end(end[0]):
            end += 1
        # Until the header has been read, a name such as `#` could pass for a short row's comment.
        is_last = column == self.width - 1 or (is_line_end(end[0]) and self.width < COLUMN_LIMIT)
        while mark < end and not (mark[0] == ord("#") and self.opens_comment(start, mark, column, is_last)):
            mark += 1
        return mark

    def opens_comment(self, start: cython.Address, mark: cython.Address, column: int, is_last: bool) -> bool:
        """A comment follows the last value. `Order #7` is text, and a spreadsheet's `#N/A` is a bad value."""
        if column >= self.width or (column == 0 and mark == start):
            return True
        spaced = self.is_blank(mark[1]) or is_line_end(mark[1])
        if mark == start:
            return spaced and (not self.is_text[column] or is_last)
        if not self.is_text[column]:
            return True
        return is_last and self.is_blank((mark - 1)[0]) and not ord("0") <= mark[1] <= ord("9")

    def keep(self, column: int, start: cython.Address, stop: cython.Address) -> int:
        """Note a cell without the space around it. Returns its length."""
        while start < stop:
            if self.is_blank((stop - 1)[0]):
                stop -= 1
            elif self.is_blank(start[0]):
                start += 1
            elif stop - start >= 2 and is_hard_space(stop - 2):
                stop -= 2
            elif is_hard_space(start):
                start += 2
            else:
                break
        self.starts[column], self.lengths[column] = start, stop - start
        return self.lengths[column]

    def end_line(self, at: cython.Address) -> None:
        self.at = at + (2 if at[0] == ord("\r") and at[1] == ord("\n") else 1)
        self.next_line += 1

    def cell(self, column: int) -> str:
        if not 0 <= column < self.count:
            return ""
        text: bytes = self.starts[column][: self.lengths[column]]
        return text.decode("utf-8", "replace")

    def cells(self) -> list[str]:
        return [self.cell(column) for column in range(self.count)]

    def read(self) -> list[str] | None:
        """The next row's cells, or None at the end."""
        return self.cells() if self.advance() else None

    def ahead(self) -> bytes:
        """The whole lines that are held after this row."""
        rest: bytes = self.at[: max(self.end - self.at, 0)]
        return rest if self.drained else rest[: max(rest.rfind(b"\n"), rest.rfind(b"\r")) + 1]


def is_line_end(letter: int) -> bool:
    return letter == ord("\n") or letter == ord("\r")


def is_hard_space(at: cython.Address) -> bool:
    """U+00A0, which comes along with text copied from a page."""
    return bool(cython.cast("uint8_t", at[0]) == 0xC2 and cython.cast("uint8_t", at[1]) == 0xA0)
