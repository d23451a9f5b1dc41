SELECT period_a, period_b, beta, beta_chance, adjusted_rand FROM similarity ORDER BY period_a, period_b;
