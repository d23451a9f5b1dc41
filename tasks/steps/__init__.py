"""The Prefect tasks: thin wrappers that name each step of a flow in the UI and in the progress bar."""
