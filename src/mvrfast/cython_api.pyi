# Its functions are for Cython alone, and cython_api.pxd declares them.
