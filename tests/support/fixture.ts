import fs from "node:fs";
import { backup } from "../../mod.ts";
import { testWithTools } from "./programs.ts";
import { withScratch, writeTree } from "./scratch.ts";

export const MiB = 2 ** 20;
export const kinds = ({ problems }) => problems.map(({ path, kind }) => `${kind} ${path}`);

/** A test with `files` in the folder `src`, which `save` backs up into `repo`. */
export function sourceTest(name, files, body, tools = []) {
  testWithTools(name, tools, () =>
    withScratch(async (dir) => {
      const [src, repo, out] = [`${dir}/src`, `${dir}/repo`, `${dir}/out`];
      fs.mkdirSync(src);
      writeTree(src, files);
      await body({ dir, src, repo, out, save: (options = {}) => backup([src], { repo, ...options }) });
    }));
}

export function flipBit(path, offset) {
  const bytes = fs.readFileSync(path);
  bytes[offset] ^= 1 << offset % 8;
  fs.writeFileSync(path, bytes);
}
