"""A specialist reads no knowledge, and is held to it by the general fallbacks."""

from pabbo import Study


def test_it_meets_the_start_and_reuses_before_and_after_it_hands_over(prior, policy):
    start, seen = {"sugar": 20, "fat": 20, "minutes": 30, "flour": "oat"}, []
    rules = ["sugar + fat <= 90"]
    study = Study(prior.space, checkpoint=policy, constraints=rules, start=start, reuse=True)
    for turn in range(12):
        question = study.ask_gallery(3) if turn % 4 == 3 else study.ask()
        new = [option for option in question.options if option not in seen]
        assert len(new) <= 1 if seen else start in new
        seen += new
        study.tell(question, 0 if turn % 4 == 3 else "a")
    assert len(seen) > 5 and 0 <= study.progress().beats_start <= 1
