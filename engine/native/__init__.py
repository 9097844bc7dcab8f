"""Machine code: a few fixed kernels, one of which runs any formula on blocks of rows."""
