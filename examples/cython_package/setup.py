from Cython.Build import cythonize
from setuptools import setup

import mvrfast

setup(ext_modules=cythonize("mvrfast_example.pyx", include_path=[mvrfast.get_include()]))
