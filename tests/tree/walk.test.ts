import fs from "node:fs";
import { test } from "node:test";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { walk } from "../../lib/tree/walk/walk.ts";
import { assert } from "../support/assert.ts";
import { withScratch, writeTree } from "../support/scratch.ts";

const empty = (...names) => Object.fromEntries(names.map((name) => [name, ""]));

/** A symlink's path ends in `@`. Each root is its name, its path below `dir`, and whether it is listed. */
function walked(dir, roots, options = {}) {
  const [problems, warnings] = [[], []];
  const entries = walk(
    nativeRuntime,
    roots.map(([name, path, listed = false]) => (
      { name, diskPath: `${dir}/${path}`, listed, isFolder: fs.lstatSync(`${dir}/${path}`).isDirectory() }
    )),
    {
      ...options,
      onProblem: ({ path, kind }) => problems.push(`${path} ${kind}`),
      onWarning: (message) => warnings.push(message),
    },
  );
  return {
    paths: [...entries].map(({ path, info }) => info.type === "symlink" ? `${path}@` : path),
    problems,
    warnings,
  };
}

test("a root without a name is stored at the top, with other roots inside and beside it", () =>
  withScratch((dir) => {
    writeTree(dir, {
      ...empty("top/a", "top/b.o", "top/c", "top/d/e", "top/d/f", "far/g", "far/h"),
      "top/.zipkeepignore": "*.o",
    });
    const roots = [["", "top"], ["d/e", "top/d/e"], ["far/g", "far/g"]];
    assert.deepEqual(walked(dir, roots, { exclude: ["/c"] }), {
      paths: [".zipkeepignore", "a", "d", "d/e", "d/f", "far", "far/g"],
      problems: [],
      warnings: [],
    });
    writeTree(dir, empty("top/far/hidden"));
    assert.deepEqual(walked(dir, roots).problems, ["far unsupported"]);
  }));

test("nested listed roots come once, and are filtered as one tree", () =>
  withScratch((dir) => {
    writeTree(dir, empty("p/build/a", "p/d/build/b", "p/d/junk/c"));
    const all = ["p", "p/build", "p/build/a", "p/d", "p/d/build", "p/d/build/b", "p/d/junk", "p/d/junk/c"];
    const roots = all.map((path) => [path, path, true]);
    assert.deepEqual(walked(dir, roots).paths, all);
    assert.deepEqual(walked(dir, roots, { exclude: ["/build", "junk"] }).paths, [
      "p",
      "p/d",
      "p/d/build",
      "p/d/build/b",
    ]);
  }));

test("links are followed on request, except loops, dangling ones and those into an avoided folder", () =>
  withScratch((dir) => {
    writeTree(dir, empty("src/a", "far/b", "far/repo/volumes/c"));
    fs.mkdirSync(`${dir}/unmounted`);
    const links = {
      disk: "../unmounted",
      far: "../far",
      file: "a",
      gone: "nowhere",
      into: "../far/repo/volumes",
      self: "self",
      skipped: "../far",
      up: "..",
    };
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, `${dir}/src/${name}`);
    fs.symlinkSync("../src", `${dir}/far/back`);
    const options = { followSymlinks: true, avoid: [`${dir}/far/repo`], exclude: ["skipped/"] };
    const { paths, problems, warnings } = walked(dir, [["", "src"]], options);
    assert.deepEqual(paths, ["a", "disk", "far", "far/b", "far/back@", "file", "gone@", "into@", "self@", "up@"]);
    assert.deepEqual(problems, ["gone unreadable"]);
    assert.match(warnings.join("\n"), /^.* not mounted: disk\n.* loop .*: far\/back, self, up$/);
  }));

test("links that fan out give a bounded number of paths, and every file at least once", () =>
  withScratch((dir) => {
    for (let level = 0; level < 30; level++) {
      writeTree(dir, empty(`${level}/file${level}`));
      for (const name of level < 29 ? ["a", "b"] : []) fs.symlinkSync(`../${level + 1}`, `${dir}/${level}/${name}`);
    }
    const { paths, problems } = walked(dir, [["0", "0"]], { followSymlinks: true });
    assert.ok(paths.length < 3000);
    assert.equal(new Set(paths.flatMap((path) => path.match(/file\d+$/) ?? [])).size, 30);
    assert.equal(problems.length, paths.filter((path) => path.endsWith("@")).length);
  }));
