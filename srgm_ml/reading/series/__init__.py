"""The last stage: from the chosen reading to `FailureData`."""
