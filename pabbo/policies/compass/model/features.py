"""Every number that a layer reads or writes, by name and in the order of the stored weights.

The scalings have no meaning in the model. They bring each quantity to a size of about 1 on typical
tasks, so that training starts well, and the weights have since adapted to them.
"""

from pabbo.policies.compass.model.columns import Columns, Features, Linear, Log, Tanh

# What the tokens start from (tokens.py).

TASK_FACTS = Features(
    tie_share=Linear(4),
    hint_strength=Linear(),
    dimensions=Log(shift=-1.5),
    answers=Log(floor=1, shift=-2.5),
    is_pool=Linear(),
    items=Log(floor=1, scale=1 / 3),
)
INPUT_FACTS = Features(
    mean=Linear(4, shift=-2),
    deviation=Linear(8, shift=-2.3),
    hint_offset=Linear(4),
    hint_log_spread=Linear(),
    hint_slope=Linear(3),
    task_facts=Linear(width=TASK_FACTS.width),
)
DUEL_FACTS = Features(
    tied=Linear(2),
    mean_squared_step=Log(floor=1e-4, scale=1 / 2, shift=1.5),
    task_facts=Linear(width=TASK_FACTS.width),
)
TREND = Columns(offset=1, log_spread=1, slope=1)
"""The hint that a network learns when it is fine-tuned on one space."""

# What the tokens write in each round. Most are logarithms of factors on a default value.

TASK_FACTORS = Columns(warp=1, kernel_rates=2, kernel_deviations=2, item_deviation=1, hint_trust=1)
INPUT_FACTORS = Columns(
    curvature=1, pull=1, ideal_spread=1, curvature_spread=1, wave_height=1, kernel_relevance=1
)
DUEL_FACTORS = Columns(noise=1, margin=1, site_step=1)
MOVES = Columns(
    newton_on_peak=1,
    newton_on_kernels=1,
    to_top_of_curve=1,
    to_leader=1,
    to_good_options=1,
    to_expected_ideal=1,
    upward=1,
)
"""The steps that the estimate of the ideal can take (moves.py). Each input's token weighs them."""

# What the tokens read from each round's posterior (evidence.py).

COVARIANCE_PARTS = 3
"""The broad kernel, the narrow kernel and the item effects."""
TASK_EVIDENCE = Features(
    fit_over_expected=Log(scale=2, width=COVARIANCE_PARTS),
    expected_fit=Log(scale=1 / 2, width=COVARIANCE_PARTS),
    lead_over_centre=Log(floor=0.02, scale=1 / 2, shift=1),
    hint_agreement=Tanh(unit=4, scale=4),
    log_factors=Linear(width=TASK_FACTORS.width),
)
MOVES_READ = MOVES.width - 2
"""A token reads the moves that the answers suggest, which are all but the last two."""
INPUT_EVIDENCE = Features(
    centre=Linear(4, shift=-2),
    slope=Tanh(unit=4, scale=4),
    slope_excess=Tanh(unit=4, scale=4),
    slope_along_hint=Tanh(scale=4),
    slope_variance=Log(scale=1 / 2),
    curvature=Tanh(unit=2, scale=4),
    curvature_explained=Linear(2),
    wave_excess=Tanh(unit=4 / 3, scale=4),
    waves_explained=Linear(),
    ideal_deviation=Log(shift=2),
    relative_moves=Tanh(unit=3, scale=3, width=MOVES_READ),
    log_curvature=Linear(),
    log_ideal_spread=Linear(),
    log_wave_height=Linear(),
)
DUEL_EVIDENCE = Features(
    win_score=Linear(),
    tie_score=Linear(),
    win_log_likelihood=Linear(),
    cavity_variance=Log(floor=1e-4, scale=1 / 3, shift=1),
    noise=Log(shift=1.5),
    site_variance=Log(scale=1 / 3),
    squared_residual=Linear(1 / 2),
    log_distances=Linear(1 / 3, shift=1),
    winner_log_distance_ratio=Linear(2 / 3),
    log_shortfalls=Linear(1 / 2, shift=1),
)

# What a network that reads the user's knowledge is told, and its trust in that (knowledge.py).

KNOWN_FACTS = Features(has_start=Linear(), has_directions=Linear(), exact=Linear(), reuse=Linear())
KNOWN_OF_INPUT = Features(
    start=Linear(2),
    direction=Linear(),
    has_direction=Linear(),
    known_facts=Linear(width=KNOWN_FACTS.width),
)
KNOWN_OF_DUEL = Features(
    holds_start=Linear(), start_won=Linear(), known_facts=Linear(width=KNOWN_FACTS.width)
)
TRUST = Columns(pull=1, bumps=3, rise=1, precision=1)
INPUT_TRUST = Columns(pull=1, rise=1)
KNOWN_EVIDENCE = Features(
    to_start=Linear(2),
    distance_to_start=Linear(2),
    slope_to_start=Tanh(unit=1 / 2, scale=2),
    slope_along_direction=Tanh(unit=2, scale=2),
)

# The prediction head (prediction.py).

FORECAST_FACTORS = Columns(noise=1, sharpness=1, lapse_odds=1, regret=1, untried_regret=1)
UTILITY = Features(
    lead=Tanh(unit=2, scale=4),
    lead_score=Tanh(unit=4, scale=2),
    deviation=Log(floor=0.01, shift=1.5),
    distance=Log(floor=0.01, scale=1 / 2, shift=1),
)

# The acquisition head (acquisition.py).

OPTION = Features(
    shortfall=Log(floor=0.01, scale=1 / 2, shift=1),
    variance=Log(floor=1e-4, scale=1 / 4, shift=1),
    distance=Log(floor=0.003, scale=1 / 3, shift=1),
    times_shown=Log(floor=1),
    lead_over_shown=Tanh(unit=0.05),
)
PAIR = Features(
    # The logarithm of each gain of information.py, less that of the pair that gains most.
    relative_ideal_gain=Linear(1 / 2, shift=1),
    relative_knowledge_gradient=Linear(1 / 2, shift=1),
    relative_leader_separation=Linear(1 / 2, shift=1),
    relative_field_separation=Linear(1 / 2, shift=1),
    log_ideal_gain=Linear(1 / 3, shift=2),
    log_knowledge_gradient=Linear(1 / 3, shift=2),
    relative_eubo=Tanh(unit=0.1, scale=2, shift=1),
    eubo=Log(floor=0.003, scale=1 / 2, shift=2),
    answer_score=Linear(shift=-1),
    signal_to_noise=Log(floor=0.01, scale=1 / 3),
    weighted_squared_step=Log(floor=0.003, scale=1 / 3, shift=0.5),
    midpoint_distance=Log(floor=0.003, scale=1 / 3, shift=1),
    squared_step=Log(floor=1e-3, scale=1 / 3, shift=0.5),
    largest_input_share=Linear(2, shift=-1),
    favourite=Linear(width=OPTION.width),
    underdog=Linear(width=OPTION.width),
)
CLOCK = Columns(log_left=1, inverse_left=1, is_last=1, nearness_of_end=1, share_of_usual_budget=1)
STATE = Features(
    shortfall_of_shown=Log(floor=0.005, scale=1 / 2, shift=1.5),
    regret=Log(shift=1.5),
    untried_regret=Log(shift=1.5),
    noise=Log(shift=1.5),
    task_facts=Linear(width=TASK_FACTS.width),
    clock=Linear(width=CLOCK.width),
)

# The critic, which only training uses (training/critic.py).

CRITIC_STATE = Columns(
    **{name: STATE.widths[name] for name in ("untried_regret", "noise", "task_facts", "clock")}
)
"""The last columns of `STATE`, which merely showing the estimate would not change."""
PERSON_FEATURES = 3
"""The numbers by which simulated people describe themselves to the critic."""
CRITIC_TRUTH = Features(
    untried_cost=Linear(1 / 2),
    log_untried_cost=Log(floor=0.05),
    recent_cost=Linear(1 / 2),
    least_cost=Linear(1 / 2),
    excess_of_shown=Linear(),
    attainable_regret=Log(shift=2.5),
    person=Linear(width=PERSON_FEATURES),
)
CRITIC_OUTPUT = Columns(factor=1, term=1)
