"""Buy whole shares for the least risk, within a budget and with a least expected gain."""

import numpy as np

import discopt as do

BUDGET = 10_000
prices = np.array([182.5, 64.2, 410.0, 27.8, 95.1, 238.4])
returns = np.array([0.09, 0.05, 0.12, 0.03, 0.07, 0.10])
volatility = np.array([0.22, 0.12, 0.35, 0.08, 0.18, 0.28])
covariance = np.outer(volatility, volatility) * (0.3 + 0.7 * np.eye(6))

# No holding may pass 40% of the budget.
shares = do.integers("shares", 6, 0, 0.4 * BUDGET // prices)
held = prices * shares
spent, gain, variance = held.sum(), returns @ held, held @ covariance @ held
rules = [(spent <= BUDGET).named("budget"), (gain >= 0.07 * BUDGET).named("gain")]
result = do.minimize(variance, constraints=rules, time_limit=1, seed=0)

print(result)
print("shares:", result.value(shares))
print(f"spent {result.value(spent):.2f}, expected gain {result.value(gain):.2f}")
print(f"standard deviation {result.value(variance) ** 0.5:.2f}")
