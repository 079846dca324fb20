"""The closures: models of stress and heat flux, each with its derivatives."""
