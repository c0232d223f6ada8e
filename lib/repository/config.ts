import * as z from "zod/mini";
import { KiB, randomHex } from "../runtime/bytes.ts";
import { FORMAT } from "./sealed_json.ts";

export const CONFIG_NAME = "config.json";

/** No chunk of a file is larger. It keeps the cost of a small edit under 2 MiB. */
export const MAX_CHUNK = 1792 * KiB;

/** How files are cut into chunks. Changing it would end the sharing with earlier snapshots. */
export interface ChunkerConfig {
  seed: string;
  min: number;
  normal: number;
  max: number;
}

/** The content of config.json. */
export interface RepositoryConfig {
  format: number;
  id: string;
  chunker: ChunkerConfig;
}

const chunkSize = z.int().check(z.gte(64 * KiB), z.lte(MAX_CHUNK));

export const configSchema: z.ZodMiniType<RepositoryConfig> = z.object({
  format: z.literal(FORMAT),
  id: z.string(),
  chunker: z.object({ seed: z.string(), min: chunkSize, normal: chunkSize, max: chunkSize })
    .check(z.refine(({ min, normal, max }) => min <= normal && normal <= max)),
});

export function newConfig(): RepositoryConfig {
  return {
    format: FORMAT,
    id: randomHex(16),
    chunker: { seed: "", min: 256 * KiB, normal: 768 * KiB, max: MAX_CHUNK },
  };
}
