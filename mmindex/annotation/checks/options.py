"""The options of `verify --chemistry`."""

from mmindex.job_options import ClusterOptions, ProgressOptions
from mmindex.options import option


class ChemistryOptions(ClusterOptions, ProgressOptions):
    chemistry: bool = option(
        False, "Also list entries that contradict themselves, and equal spectra."
    )
    explained: bool = option(
        False, "With --chemistry, also list what has a harmless cause, such as an MS3 precursor."
    )
