"""hrlab's own kinds of model. Like a plugin, each imports hrlab, which reaches it only by its name."""
