# Prefect deployments for a work pool. Its workers must have bikezones installed.
# Set the work pool, source, warehouse and time zone below, then run `prefect deploy --all`.
name: bikezones

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

definitions:
  system: &system
    source: s3://example-bucket/dumps
    settings:
      warehouse: s3://example-bucket/warehouse
      timezone: &timezone Europe/London

deployments:
  - name: daily
    entrypoint: bikezones.flows.scheduled.scheduled_daily
    parameters: *system
    tags: [bikezones]
    schedules:
      - cron: "0 5 * * *"
        timezone: *timezone
    work_pool: &pool
      name: bikezones

  - name: backfill
    entrypoint: bikezones.flows.backfill.backfill
    parameters: *system
    tags: [bikezones]
    work_pool: *pool
