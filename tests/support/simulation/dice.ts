import { seededRandom } from "../scratch.ts";

export function createDice(seed) {
  const random = seededRandom(seed);
  const below = (limit) => random() % limit;
  return {
    below,
    chance: (share) => below(1000) < share * 1000,
    pick: (choices) => choices[below(choices.length)],
    /** One key of `weights`, each as likely as its value says. */
    weighted(weights) {
      const lots = Object.entries(weights).flatMap(([key, weight]) => Array(weight).fill(key));
      return lots[below(lots.length)];
    },
  };
}
