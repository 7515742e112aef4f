"""The station's rules: arming, interlocks, events, reports and the journal."""
