import type { Complete } from "../base/complete.ts";
import type { Coverage } from "../repository/snapshots/coverage.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { FilterOptions } from "../tree/walk/filter_options.ts";
import { Readings } from "../tree/walk/patterns/readings.ts";
import type { Root } from "../tree/walk/roots.ts";
import { outermostRoots, plantSources } from "../tree/walk/source_tree.ts";

/** The filters that are in use, in a form that JSON keeps and that means the same on another account or machine. */
export function filtersToRecord(
  runtime: Runtime,
  roots: Root[],
  options: FilterOptions & { folder?: string },
): Coverage["filters"] {
  const { exclude, iexclude, excludeIfPresent, excludeCaches, excludeLargerThan, oneFileSystem, followSymlinks } =
    options;
  const sources = exclude?.length || iexclude?.length ? outermostRoots(plantSources(roots)) : [];
  const readings = new Readings(runtime, options, sources, "disk");
  const spelledOut = (ignoresCase: boolean): string[] =>
    readings.patterns.filter((one) => one.ignoresCase === ignoresCase).flatMap((one) => readings.spellOut(one));
  const filters: Complete<Coverage["filters"]> = {
    exclude: spelledOut(false),
    iexclude: spelledOut(true),
    excludeIfPresent,
    excludeCaches: excludeCaches || undefined,
    excludeLargerThan: Number.isFinite(excludeLargerThan) ? excludeLargerThan : undefined,
    oneFileSystem: oneFileSystem || undefined,
    followSymlinks: followSymlinks || undefined,
  };
  const isInUse = (value: unknown): boolean => Array.isArray(value) ? value.length > 0 : value !== undefined;
  return Object.fromEntries(Object.entries(filters).filter(([, value]) => isInUse(value)));
}
