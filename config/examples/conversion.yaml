# In the reversible reaction a ⇌ b, the total amounts follow the rate equations for any alpha.
problem:
  alpha: 0.5
  decay: k
  parameters: {k: 1}
species:
  a: {initial: 0, source: k*b}
  b: {concentration: 0, source: k*a}
times: {stop: 2, count: 41}
observables: [amount, kymograph]
theory:
  amount:
    a: (1 + exp(-2*k*t)) / 2
    b: (1 - exp(-2*k*t)) / 2
