# Hydra's own settings, shared by every command.
hydra:
  job:
    chdir: false
  run:
    dir: ${out}
  sweep:
    dir: ${out}
  output_subdir: null  # config.yaml and run.json take its place, without passwords
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
    handlers:
      file:
        encoding: utf-8
