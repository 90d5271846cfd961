"""Computing units, on a Dask client that it is handed. Knows nothing about unit roots."""
