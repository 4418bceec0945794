"""Sizes beyond which input is refused at once. All are far above real use; docs/formats.md lists them."""

TABLE_BYTES = 2 * 2**30
SETTINGS_BYTES = 2**20
MODEL_BYTES = 64 * 2**20
ROWS = 20_000_000
ZONES = 200
STATES = 1_000
FORMULA_CHARACTERS = 2_000
HORIZON_STEPS = 5_000
DURATION_DAYS = 3_660
RUN_STEPS = 2_000_000
