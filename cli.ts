#!/usr/bin/env node
import { main } from "./lib/cli/main.ts";
import { nativeRuntime } from "./lib/runtime/detect.ts";

nativeRuntime.host.exit(await main(nativeRuntime));
