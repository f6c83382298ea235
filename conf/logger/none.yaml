# No logger. The model, metrics.json and the tables are still written.
{}
