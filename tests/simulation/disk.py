"""What is really on the disk. The files themselves play the page cache, and only a sync or luck moves bytes from there.

Names are not modelled: creating, renaming and removing a file last at once.
"""

import ctypes
import mmap
import os
import stat
from pathlib import Path

from tradex_core.journal.files import MAGIC, file_path, journal_files
from tradex_core.journal.layout import FileHeader

PAGE_BYTES = 4096


class Disk:
    def __init__(self, directory, chance):
        self.directory, self.chance = directory, chance
        self.images = {}  # by inode
        self.pins = []  # open files, which keep their inode numbers from being used again

    def image_of(self, path):
        status = path.stat()
        if status.st_ino not in self.images:
            self.pins.append(os.open(path, os.O_PATH))
        image = self.images.setdefault(status.st_ino, bytearray())
        image += bytes(max(status.st_size - len(image), 0))
        return image

    def fsync(self, file):
        if stat.S_ISREG(os.fstat(file).st_mode):
            path = Path(f"/proc/self/fd/{file}")
            self.image_of(path)[:] = path.read_bytes()

    def msync(self, start, size):
        base = start
        while ctypes.string_at(base, len(MAGIC)) != MAGIC:
            base -= mmap.PAGESIZE
        image = self.image_of(file_path(self.directory.journal, FileHeader.from_address(base).number))
        size = min(size + -size % PAGE_BYTES, len(image) - (start - base))
        image[start - base : start - base + size] = ctypes.string_at(start, size)

    def write_back(self):
        """The kernel writes some dirty pages early, in no order."""
        for path in journal_files(self.directory.journal)[-2:]:
            self.keep_some(path, 0.5, PAGE_BYTES)

    def lose_power(self):
        """Returns how many files lost something."""
        luck, piece = self.chance.choice([0, 0.3, 0.6, 0.9]), self.chance.choice([512, PAGE_BYTES])
        losses = 0
        for path in sorted(path for path in self.directory.path.rglob("*") if path.is_file()):
            if self.keep_some(path, luck, piece):
                losses += 1
                with path.open("r+b") as file:
                    file.write(self.image_of(path))
        return losses

    def keep_some(self, path, luck, piece):
        """Says whether anything is still not on the disk."""
        image, content = self.image_of(path), path.read_bytes()
        for at in range(0, len(content), piece) if luck and image != content else ():
            if image[at : at + piece] != content[at : at + piece] and self.chance.random() < luck:
                image[at : at + piece] = content[at : at + piece]
        return image != content

    def close(self):
        for descriptor in self.pins:
            os.close(descriptor)
