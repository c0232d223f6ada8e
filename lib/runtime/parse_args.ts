// The one place that names the argument parser, so that a swap is local.
export { parseArgs } from "node:util";
