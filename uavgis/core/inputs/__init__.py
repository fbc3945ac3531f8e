"""From the layers that a front end hands over to the model, by one set of rules."""
