"""The kinds of calibration target. Each brings its own misfit, errors, report rows and figure."""
