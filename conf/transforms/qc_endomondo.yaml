defaults:
  - qc
  - override /rules@qc.rules: endomondo
