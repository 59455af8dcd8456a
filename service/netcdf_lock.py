"""The netCDF and HDF5 C libraries are not thread-safe, so every call into them in this process holds one lock."""

import threading

NETCDF_LOCK = threading.RLock()
