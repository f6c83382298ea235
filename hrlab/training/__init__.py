"""What all kinds of model share: their interface, fitting, logging and the model folder."""
