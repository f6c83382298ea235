# Hydra's own settings, shared by every command.
hydra:
  job:
    chdir: false
  run:
    dir: ${out}
  sweep:
    dir: ${out}
  output_subdir: null  # config.yaml and run.json take its place, without passwords
  callbacks:
    preparation:
      _target_: hrlab.commands.sweeping.Preparation
  job_logging:
    formatters:
      simple:
        format: "%(message)s"
    handlers:
      file:
        delay: true  # it is never opened, since a job opens its own log once the folder is its own
    root:
      handlers: [console]
