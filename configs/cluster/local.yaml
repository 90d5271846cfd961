name: local
dask: null  # true or false. By default, Dask starts only for work that is worth its start-up
