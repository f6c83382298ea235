"""What all Lightning runs share: fitting, logging and the model folder."""
