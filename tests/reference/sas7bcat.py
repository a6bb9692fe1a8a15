"""Write formats.sas7bcat, which labels 1 and 2 in the format ARM, with the ReadStat writer that pyreadstat carries."""

import ctypes as c
from pathlib import Path

from pyreadstat import _readstat_writer

DOUBLE = 5

if __name__ == "__main__":
    lib, content = c.CDLL(_readstat_writer.__file__), bytearray()
    lib.readstat_writer_init.restype = lib.readstat_add_label_set.restype = c.c_void_p

    @c.CFUNCTYPE(c.c_ssize_t, c.c_void_p, c.c_size_t, c.c_void_p)
    def collect(data, size, _):
        content.extend(c.string_at(data, size))
        return size

    writer = c.c_void_p(lib.readstat_writer_init())
    lib.readstat_set_data_writer(writer, collect)
    labels = c.c_void_p(lib.readstat_add_label_set(writer, DOUBLE, b"ARM"))
    for code, label in ((1, b"control"), (2, b"active")):
        lib.readstat_label_double_value(labels, c.c_double(code), label)
    lib.readstat_begin_writing_sas7bcat(writer, None)
    lib.readstat_end_writing(writer)
    Path(__file__).with_name("formats.sas7bcat").write_bytes(content)
