"""The infrastructure that runs the flows: the local Prefect server, `bikezones serve` and Dask."""
