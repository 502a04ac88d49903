"""What an import refuses to read. A month of hourly reads for 2,000 projects is 1.5 million rows, and 80 MiB."""

MAX_FILE_BYTES = 2**31  # as read, or as unpacked
MAX_ARCHIVE_BYTES = 2**33  # all that one archive or workbook unpacks to, with the archives inside it
MAX_ARCHIVE_FILES = 50_000
MAX_ARCHIVE_DEPTH = 3
MAX_WHOLE_BYTES = 2**28  # what cannot be read as a stream: an xls file, or the texts and styles of an xlsx
MAX_ROWS = 20_000_000  # in a file or a sheet
MAX_OWNER_ROWS = 2_000_000  # of one account, project or zone, which are in memory together
MAX_ROW_CHARACTERS = 2**20
MAX_COLUMNS = 1_024  # of a sheet; those beyond are not read
MAX_XML_DEPTH = 64
MAX_PROBLEMS = 1_000  # for each file


def size_text(size: int) -> str:
    return f"{size // 2**30} GiB" if size >= 2**30 else f"{size // 2**20} MiB"
