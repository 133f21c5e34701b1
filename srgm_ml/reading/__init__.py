"""Files and bundled series, turned into `FailureData`."""
