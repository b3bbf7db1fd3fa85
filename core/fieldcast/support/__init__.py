"""What every layer uses: errors, settings, progress, files, caches, threads and Dask."""
