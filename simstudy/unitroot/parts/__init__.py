"""What a test is made of: statistics, lag rules, null models, resampling schemes, inference."""
