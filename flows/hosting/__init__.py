"""Where flows run: a local Prefect server, `serve` and Dask."""
