import { test } from "node:test";
import { COMMON_EVENTS, testHistories } from "../../support/simulation/test_histories.ts";

test("random histories lose nothing that must stay, and every success is true", { timeout: 300_000 }, async () => {
  await testHistories(1, 16, COMMON_EVENTS);
});
