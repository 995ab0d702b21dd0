"""The two settings that pyproject.toml cannot hold: the cffi hook and the abi3 wheel tag."""

from setuptools import setup

setup(cffi_modules=["build_ffi.py:builder"], options={"bdist_wheel": {"py_limited_api": "cp310"}})
