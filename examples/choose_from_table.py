"""Find a simulated person's favourite in a table of made-up coffees.

To answer for yourself: pabbo ask coffee.db --items examples/coffees.csv --id name
"""

from pathlib import Path

import pabbo


def liking(coffee: dict) -> float:
    """The simulated person, who wants body, a fair price and caffeine."""
    return coffee["body"] - 0.2 * coffee["price"] - 2 * (coffee["decaf"] == "yes")


coffees = pabbo.Items.from_csv(Path(__file__).with_name("coffees.csv"), id="name")
study = pabbo.Study(coffees, budget=12)
for _ in range(study.budget):
    duel = study.ask()
    gap = liking(duel.a) - liking(duel.b)
    study.tell(duel, "tie" if abs(gap) < 0.05 else "a" if gap > 0 else "b")

for row in study.ranking()[:3]:
    print(f"{row.option['name']:12} {row.utility:+.2f} +/- {row.deviation:.2f}")
print(study.explain())
print("Recommended:", study.best()["name"])
print("True favourite:", max(coffees, key=liking)["name"])
