"""The steps of the job as plain functions. `steps` wraps them as Prefect tasks."""
