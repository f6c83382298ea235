# Lightning callbacks by name, besides those that keep the best epoch and resume a job. Combine them as callbacks=[a,b].
{}
