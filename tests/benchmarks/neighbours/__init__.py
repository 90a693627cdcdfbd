"""What a quiet customer notices while a noisy one, or an outage, strains the same installation."""
