// The one place that names the assertion library, so that a swap is local.
export { default as assert } from "node:assert/strict";
