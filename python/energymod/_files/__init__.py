"""Reading the arrays that users bring: measured channels and covariances."""
