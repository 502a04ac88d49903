"""What the service takes in one request. docs/api.md states them."""

MAX_BODY_BYTES = 8 * 2**20
MAX_UPLOAD_BYTES = 128 * 2**20  # all the files together
MAX_FORM_BYTES = 2**16  # a console form without files
MAX_FILES = 500
PAGE_SIZE, MAX_PAGE_SIZE = 100, 1_000
MAX_PAGE_BYTES = 4 * 2**20  # of events: one can hold a month of reads
MAX_ACCOUNTS = 1_000  # in one look-up of balances
MAX_EXPLANATION_LINES = 20_000
MAX_PROBLEMS = 1_000  # listed in one reply
MAX_WAIT_SECONDS = 30
MAX_NUMBER = 2**31 - 1  # of a dispute, an adjustment, an import or a job
