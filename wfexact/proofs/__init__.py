"""The paper's identities and misprints, decided by exact algebra on the engine's own formulas."""
