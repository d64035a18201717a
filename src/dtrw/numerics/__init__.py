"""What all else rests on: array types, checks, compilation, special functions, quadrature."""
