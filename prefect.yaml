# Deployments for a team with its own Prefect server and workers: see docs/operations.md.
# The workers need Spareflow installed, and must reach both folders.
name: spareflow
pull: []

definitions:
  common: &common
    name: nightly
    work_pool:
      name: spareflow
    parameters:
      input_dir: "{{ $SPAREFLOW_INPUT }}"
      out_dir: "{{ $SPAREFLOW_OUT }}"

deployments:
  - <<: *common
    entrypoint: spareflow.flows.nightly.replan
    concurrency_limit: 1
    schedules:
      - cron: "0 2 * * *"
        timezone: UTC
  - <<: *common
    entrypoint: spareflow.flows.nightly.evaluate
  - <<: *common
    entrypoint: spareflow.flows.nightly.ingest_input
  - <<: *common
    entrypoint: spareflow.flows.nightly.run_model
