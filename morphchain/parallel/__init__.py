"""Running many independent jobs: inline, in local processes, or on a Dask cluster."""
