"""What uploads and jobs may take."""

FILES = 100  # of one job
FILE_BYTES = 2 << 30
HELD_FILES, HELD_BYTES = 300, 8 << 30  # of all the uploads that the server holds
UNPACKED_BYTES = 8 << 30  # of one job
SPECTRA, PEAKS = 200_000, 50_000_000  # of one job
TABLE_BYTES = 32 << 20  # of a feature table, unpacked
AREAS = 10_000_000  # the spectra of one job, times the samples of its feature table
ROWS = 2_000_000
PEPTIDES, COMPOUNDS = 1000, 100
UPLOAD_SECONDS = 3600.0  # to send one file
IDLE_SECONDS = 1800.0  # until an unused upload, or a job that nobody asks about, is dropped
LIGHT_BYTES = 32 << 10  # of uploads, for a job to count as light
UNFINISHED = {"light": 256, "find": 16, "long": 16}
KEPT_RESULTS, KEPT_BYTES = 500, 1 << 30  # above these, the oldest results are dropped
