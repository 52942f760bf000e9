"""From counts to what they mean: calibration, wedge sampling, the norm and the power law."""
