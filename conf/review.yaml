defaults:
  - review_schema
  - base
  - _self_
  - launcher: null

hydra:
  help:
    template: |
      usage: hrlab review [ACTION] [key=value...]

        pending                                     what still needs a look (the default)
        show    session=FILE                        a session's intervals and decisions
        shift   session=FILE interval=N shift_s=54  start a recovery later, or earlier
        pass    session=FILE interval=N reason=WHY  force a pass
        reject  session=FILE interval=N reason=WHY  force a reject
        clear   session=FILE interval=N             clear its flags
        verify  session=FILE interval=N             record that it is right
        mark    session=FILE [status=reviewed]      or pending, or needs_reprocess
        undo    session=FILE [interval=N] [decision=shift-3]

      Keys, set with key=value:

      $CONFIG
