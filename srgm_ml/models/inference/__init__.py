"""What any likelihood tells beyond its maximum: intervals, a test of fit, and EIC."""
