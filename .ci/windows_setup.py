"""Stands in for setup.py in the wheel for Windows, whose extension is compiled already."""

from setuptools import Distribution, setup


class Compiled(Distribution):
    def has_ext_modules(self) -> bool:
        return True


wheel = {"py_limited_api": "cp310", "plat_name": "win_amd64"}

setup(distclass=Compiled, options={"bdist_wheel": wheel})
