"""The two settings that pyproject.toml cannot hold: the cffi hook and the abi3 wheel tag."""

import sysconfig

from setuptools import setup

# Free-threaded Python has no stable ABI, so there a wheel serves only the version that built it.
wheel = {} if sysconfig.get_config_var("Py_GIL_DISABLED") else {"py_limited_api": "cp310"}

setup(cffi_modules=["build_ffi.py:builder"], options={"bdist_wheel": wheel})
