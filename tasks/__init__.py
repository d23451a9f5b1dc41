"""The job's stages, each a package of plain functions. `steps` wraps them as Prefect tasks."""
