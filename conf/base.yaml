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
  help:
    template: |
      usage: hrlab ${hydra.job.config_name} [PATH...] [key=value...]

      Groups, chosen with group=option:

      $APP_CONFIG_GROUPS
      Keys, set with key=value:

      $CONFIG
