# The task's own. Any callable of (prediction, target) can be the target.
_target_: null
